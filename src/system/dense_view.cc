#include "plumbline/dense_view.h"

#include <fmt/format.h>

#include <algorithm>
#include "dense/checks.h"
#include "dense/esdf/esdf_map.h"
#include "dense/floor_plan.h"
#include "dense/octomap/octomap_encoding.h"
#include "dense/ray_cast.h"
#include "io/atomic_file.h"
#include "outputs/npz_file.h"
#include "outputs/surface_files.h"
#include "plumbline/error.h"
#include "system/shared_map.h"
#include "upkeep/contents.h"

namespace plumbline {
namespace {

template <class Kind>
const Kind& map_as(SharedMap& shared, std::string_view purpose, std::string_view methods) {
  if (const auto* map = dynamic_cast<const Kind*>(&shared.map())) return *map;
  throw Error(fmt::format("This dense map has no {}. Set the option dense.method to {}.", purpose, methods));
}

constexpr double min_same_up_cosine = 0.9994;  // 2°, by which an IMU may refine gravity after a plan was settled.

// Answers a batch tile by tile, so that none is read back from disk twice.
template <class Ask>
auto answer_all(std::span<const DenseView::Point> points, const DenseMap& map, const Ask& ask) {
  std::vector<std::pair<std::uint32_t, std::size_t>> order(points.size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Cell3 voxel = voxel_at(Vector3(points[i].data()), map.options().voxel_m).value_or(Cell3::Zero());
    order[i] = {map.tiles().tile_key_of(BlockKey::of_voxel(voxel)).hash(), i};
  }
  if (map.cache().disk_bytes() > 0) std::ranges::sort(order);
  std::vector<decltype(ask(Vector3()))> answers(points.size());
  for (const auto& [tile, i] : order) answers[i] = ask(Vector3(points[i].data()));
  return answers;
}

void require_mesh(SharedMap& shared) { map_as<SdfMap>(shared, "mesh", "multiscale, tsdf or esdf"); }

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
  return map_->occupancy(Vector3(point.data()));
}

std::vector<Occupancy> DenseView::occupancies(std::span<const Point> points) const {
  const auto guard = map_->lock();
  return answer_all(points, map_->map(), [&](const Vector3& point) { return map_->occupancy(point); });
}

RayCast DenseView::cast_ray(const Point& origin, const Point& direction, double length_m) const {
  const auto guard = map_->lock();
  return plumbline::cast_ray([&](const Vector3& point) { return map_->occupancy(point); },
                             map_->map().options().voxel_m, Vector3(origin.data()), Vector3(direction.data()),
                             length_m);
}

std::vector<std::optional<SurfaceDistance>> DenseView::distances(std::span<const Point> points) const {
  const auto guard = map_->lock();
  const auto& map = map_as<EsdfMap>(*map_, "distance field", "esdf");
  return answer_all(points, map, [&](const Vector3& point) -> std::optional<SurfaceDistance> {
    const std::optional<TileMoves::Source> source = map_->moves().source_of(point);
    if (!source) return std::nullopt;
    std::optional<SurfaceDistance> found = map.distance(source->in_grid);
    if (found) Vector3::Map(found->gradient.data()) = source->world_from_grid * Vector3(found->gradient.data());
    return found;
  });
}

Cloud DenseView::cloud() const {
  const auto guard = map_->lock();
  return map_->surface().cloud();
}

void DenseView::save_cloud(const std::filesystem::path& file) const {
  const auto guard = map_->lock();
  write_cloud_ply(file, map_->surface_of_things().points(), map_->segmenter() != nullptr);
}

void DenseView::save_mesh(const std::filesystem::path& file) const {
  const auto guard = map_->lock();
  require_mesh(*map_);
  write_mesh_ply(file, map_->surface());
}

std::uint64_t DenseView::revision() const {
  const auto guard = map_->lock();
  return map_->revision();
}

Mesh DenseView::mesh() const {
  const auto guard = map_->lock();
  require_mesh(*map_);
  return map_->surface().mesh();
}

MapChanges DenseView::changes() {
  const auto guard = map_->lock();
  const TileIndex& tiles = map_->map().tiles();
  MapChanges changes{.from_scratch = seen_epoch_ != map_->epoch(), .merged_labels = map_->merged_labels()};
  const std::uint64_t seen = changes.from_scratch ? 0 : seen_revision_;
  const bool have_moved = seen_moves_ != map_->move_count();
  const DenseSurface surface = map_->surface();
  for (const int tile : tiles.log().changed_since(have_moved ? 0 : seen)) {
    if (tiles.log().revision_of(tile) <= seen && !map_->moves().of(tiles.key(tile))) continue;
    Mesh mesh = surface.piece(tile).mesh;
    if (!changes.from_scratch || !mesh.vertices.empty()) changes.patches.push_back({tile, std::move(mesh)});
  }
  seen_epoch_ = map_->epoch();
  seen_moves_ = map_->move_count();
  seen_revision_ = tiles.log().revision();
  return changes;
}

FloorPlan DenseView::floor_plan(const std::optional<Point>& up) const {
  const std::optional<Vector3> known_up = up ? std::optional(Vector3(up->data())) : std::nullopt;
  if (known_up && !std::isnormal(known_up->norm())) throw Error("A floor plan's up has to be finite and not zero.");
  const auto guard = map_->lock();
  const PlanSource source = map_->plan_source();
  if (const std::optional<SE3>& kept = map_->plan_from_world();
      kept && (!known_up || kept->rotation.row(2).dot(known_up->normalized()) > min_same_up_cosine))
    return draw_floor_plan(source, *kept, std::nullopt);
  const Upright fit = fit_plan_frame(source, map_->cameras(), known_up);
  FloorPlan plan = draw_floor_plan(source, fit.upright_from_world, std::nullopt);
  plan.has_floor = fit.has_floor;
  return plan;
}

FloorPlan DenseView::floor_plan_in(const Pose& plan_from_world, const std::optional<Point>& near) const {
  const SE3 frame = checked_pose(plan_from_world, "a floor plan's frame");
  const std::optional<Vector3> place = near ? std::optional(Vector3(near->data())) : std::nullopt;
  const auto guard = map_->lock();
  check_pose(frame, map_->map().options());
  if (place) check_pose({.translation = *place}, map_->map().options());
  return draw_floor_plan(map_->plan_source(), frame, place);
}

void DenseView::save_octomap(const std::filesystem::path& file) const {
  if (file.extension() != ".bt" && file.extension() != ".ot")
    throw Error(fmt::format("cannot write {}: an OctoMap's name ends in .bt or .ot", file.string()));
  const auto guard = map_->lock();
  const auto& map = map_as<OccupancyMap>(*map_, "log-odds", "octomap");
  AtomicFile out(file);
  encode_octomap(map, file.extension() == ".bt" ? OctomapFormat::binary : OctomapFormat::full,
                 [&](std::string_view bytes) { out.write(bytes); });
  out.commit();
}

void DenseView::save_distances(const std::filesystem::path& file) const {
  const auto guard = map_->lock();
  const auto& map = map_as<EsdfMap>(*map_, "distance field", "esdf");
  const DistanceBox box = map.distance_box(max_npz_bytes);
  const auto read = [&](const NpzArray::Take& take) {
    map.read_distances(box, [&](std::span<const float> distances_m) { take(std::as_bytes(distances_m)); });
  };
  const std::array arrays{NpzArray{"distance_m", {box.size.x(), box.size.y(), box.size.z()}, sizeof(float), read},
                          NpzArray::of("origin_m", {3}, {box.origin_m.data(), 3}),
                          NpzArray::of("voxel_m", {}, {&box.voxel_m, 1})};
  write_npz(file, arrays);
}

std::size_t DenseView::memory_bytes() const {
  const auto guard = map_->lock();
  return map_->map().memory_bytes();
}

bool DenseView::is_full() const { return map_->warning().has_value(); }

}  // namespace plumbline
