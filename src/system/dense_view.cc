#include "plumbline/dense_view.h"

#include <fmt/format.h>

#include "dense/esdf/esdf_map.h"
#include "dense/floor_plan.h"
#include "dense/octomap/octomap_encoding.h"
#include "dense/ray_cast.h"
#include "io/atomic_file.h"
#include "outputs/npz_file.h"
#include "plumbline/error.h"
#include "system/shared_map.h"

namespace plumbline {
namespace {

template <class Kind>
const Kind& map_as(SharedMap& shared, std::string_view purpose, std::string_view methods) {
  if (const auto* map = dynamic_cast<const Kind*>(&shared.map())) return *map;
  throw Error(fmt::format("This dense map has no {}. Set the option dense.method to {}.", purpose, methods));
}

}  // namespace

DenseView::DenseView(std::shared_ptr<SharedMap> map) : map_(std::move(map)) {}

DenseMethod DenseView::method() const {
  const auto guard = map_->lock();
  return map_->map().options().method;
}

double DenseView::voxel_m() const {
  const auto guard = map_->lock();
  return map_->map().options().voxel_m;
}

Occupancy DenseView::occupancy(const Point& point) const {
  const auto guard = map_->lock();
  return map_->map().occupancy(Vector3(point.data()));
}

std::vector<Occupancy> DenseView::occupancies(std::span<const Point> points) const {
  std::vector<Occupancy> states;
  states.reserve(points.size());
  const auto guard = map_->lock();
  for (const Point& point : points) states.push_back(map_->map().occupancy(Vector3(point.data())));
  return states;
}

RayCast DenseView::cast_ray(const Point& origin, const Point& direction, double length_m) const {
  const auto guard = map_->lock();
  return plumbline::cast_ray(map_->map(), Vector3(origin.data()), Vector3(direction.data()), length_m);
}

std::vector<std::optional<SurfaceDistance>> DenseView::distances(std::span<const Point> points) const {
  std::vector<std::optional<SurfaceDistance>> answers;
  answers.reserve(points.size());
  const auto guard = map_->lock();
  const auto& map = map_as<EsdfMap>(*map_, "distance field", "esdf");
  for (const Point& point : points) answers.push_back(map.distance(Vector3(point.data())));
  return answers;
}

Cloud DenseView::cloud() const {
  auto guard = map_->lock();
  Cloud points = map_->map().extract_cloud();
  std::vector<Label> current(std::numeric_limits<Label>::max() + 1);
  for (const auto [former, label] : map_->merged_labels()) current[former] = label;
  guard.unlock();
  for (CloudPoint& point : points) {
    if (current[point.label] != 0) point.label = current[point.label];
  }
  return points;
}

std::uint64_t DenseView::revision() const {
  const auto guard = map_->lock();
  return map_->revision();
}

Mesh DenseView::mesh() const {
  const auto guard = map_->lock();
  return map_as<SdfMap>(*map_, "mesh", "multiscale, tsdf or esdf").extract_mesh();
}

MapChanges DenseView::changes() {
  const auto guard = map_->lock();
  const ChangeLog& log = map_->map().patch_log();
  MapChanges changes{.from_scratch = seen_epoch_ != map_->epoch(), .merged_labels = map_->merged_labels()};
  for (const int id : log.changed_since(changes.from_scratch ? 0 : seen_revision_)) {
    Mesh mesh = map_->map().patch(id);
    if (!changes.from_scratch || !mesh.vertices.empty()) changes.patches.push_back({id, std::move(mesh)});
  }
  seen_epoch_ = map_->epoch();
  seen_revision_ = log.revision();
  return changes;
}

FloorPlan DenseView::floor_plan(const std::optional<Point>& up) const {
  const std::optional<Vector3> known_up = up ? std::optional(Vector3(up->data())) : std::nullopt;
  if (known_up && !std::isnormal(known_up->norm())) throw Error("A floor plan's up has to be finite and not zero.");
  const auto guard = map_->lock();
  const auto& space = map_as<FreeSpace>(*map_, "free space to draw a floor plan from", "octomap or esdf");
  const DenseOptions& options = map_->map().options();
  return draw_floor_plan(space, find_floor(map_->map().extract_cloud(), options.voxel_m, map_->cameras(), known_up),
                         options);
}

void DenseView::save_octomap(const std::filesystem::path& file) const {
  if (file.extension() != ".bt" && file.extension() != ".ot")
    throw Error(fmt::format("cannot write {}: an OctoMap's name ends in .bt or .ot", file.string()));
  auto guard = map_->lock();
  const std::string bytes = encode_octomap(map_as<OccupancyMap>(*map_, "log-odds", "octomap"),
                                           file.extension() == ".bt" ? OctomapFormat::binary : OctomapFormat::full);
  guard.unlock();
  write_file(file, bytes);
}

void DenseView::save_distances(const std::filesystem::path& file) const {
  auto guard = map_->lock();
  const DistanceBox box = map_as<EsdfMap>(*map_, "distance field", "esdf").distance_box(max_npz_bytes);
  guard.unlock();
  const std::array arrays{
      NpzArray{"distance_m", {box.size.x(), box.size.y(), box.size.z()}, std::span<const float>(box.distances_m)},
      NpzArray{"origin_m", {3}, std::span<const double>(box.origin_m.data(), 3)},
      NpzArray{"voxel_m", {}, std::span<const double>(&box.voxel_m, 1)}};
  write_npz(file, arrays);
}

std::size_t DenseView::memory_bytes() const {
  const auto guard = map_->lock();
  return map_->map().memory_bytes();
}

bool DenseView::is_full() const { return map_->warning().has_value(); }

}  // namespace plumbline
