#include "dense/floor_plan.h"

#include <fmt/format.h>

#include <numbers>

#include "dense/checks.h"

namespace plumbline {
namespace {

using CellBox = Eigen::AlignedBox2i;

constexpr int sheet_cells = 448;
constexpr double max_sheet_overlap_cells = 256;
constexpr double plan_border_m = 1;  // Of unknown cells, so that a robot at the edge is still on the plan.
constexpr double min_upright_world_z = 0.99;
constexpr double min_level_floor_cosine = 0.9986;  // 3°.
constexpr std::size_t max_frame_samples = 100'000;
constexpr double quarter_turn_rad = std::numbers::pi / 2;

CellBox cells_around(const Vector3& centre, double radius_m, double cell_m) {
  const auto cell_at = [&](double offset_m) -> Eigen::Vector2i {
    return ((centre.head<2>().array() + offset_m) / cell_m).floor().cast<int>();
  };
  return {cell_at(-radius_m), cell_at(radius_m)};
}

CellBox widened(const CellBox& box, int cells) {
  return {box.min() - Eigen::Vector2i::Constant(cells), box.max() + Eigen::Vector2i::Constant(cells)};
}

// Where a tile or a pose of the trail may leave a mark.
struct Mark {
  CellBox box;
  int tile = TileIndex::none;
};

std::vector<Mark> marks_of(const PlanSource& source, const SE3& plan_from_world, double cell_m) {
  const DenseOptions& options = source.map.options();
  const TileIndex& tiles = source.map.tiles();
  const double edge_m = options.voxel_m * (block_edge << tiles.level());
  std::vector<Mark> marks;
  for (const int tile : tiles.all()) {
    const SE3* const move = source.moves.of(tiles.key(tile));
    const SE3 pose = move ? plan_from_world * *move : plan_from_world;
    const double radius_m = edge_m / 2 * pose.rotation.topRows<2>().cwiseAbs().rowwise().sum().maxCoeff();
    const Vector3 centre = edge_m * (tiles.key(tile).at.cast<double>() + 0.5);
    marks.push_back({cells_around(pose * centre, radius_m, cell_m), tile});
  }
  const double reach_m = options.robot_radius_m + cell_m + source.base_in_camera.value_or(Vector3::Zero()).norm();
  for (const SE3& pose : source.trail.poses())
    marks.push_back({cells_around(plan_from_world * pose.translation, reach_m, cell_m)});
  return marks;
}

FloorPlan blank_plan(const CellBox& box, const SE3& plan_from_world, double cell_m, const DenseOptions& options) {
  FloorPlan plan{.plan_from_world = to_pose(plan_from_world),
                 .cell_m = cell_m,
                 .origin_m = {cell_m * box.min().x(), cell_m * box.min().y()},
                 .width = box.sizes().x() + 1,
                 .height = box.sizes().y() + 1};
  const std::size_t cells = static_cast<std::size_t>(plan.width) * plan.height;
  if (cells > memory_limit_bytes(options)) {
    throw TooLarge(
        fmt::format("a floor plan of {}x{} cells would take more than the {} MB of dense.max_memory_mb. Use a "
                    "larger --voxel",
                    plan.width, plan.height, memory_limit_bytes(options) / 1'000'000));
  }
  plan.cells.assign(cells, Occupancy::unknown);
  return plan;
}

Occupancy* cell_of(FloorPlan& plan, const CellBox& box, int x, int y) {
  return &plan.cells[static_cast<std::size_t>(y - box.min().y()) * plan.width + (x - box.min().x())];
}

void crop_plan(FloorPlan& plan, const CellBox& box, const CellBox& kept) {
  const int width = kept.sizes().x() + 1;
  std::size_t size = 0;
  for (int y = kept.min().y(); y <= kept.max().y(); ++y) {
    const Occupancy* const row = cell_of(plan, box, kept.min().x(), y);
    for (int x = 0; x < width; ++x) plan.cells[size++] = row[x];
  }
  plan.cells.resize(size);
  plan.origin_m = {plan.cell_m * kept.min().x(), plan.cell_m * kept.min().y()};
  plan.width = width;
  plan.height = kept.sizes().y() + 1;
}

// Draws the cells of `core` from all that lies within a camera's range of them. Returns the box of those that are
// known.
CellBox draw_part(const PlanSource& source, const SE3& plan_from_world, std::span<const Mark> marks,
                  const CellBox& core, const CellBox& whole, FloorPlan& plan) {
  const double overlap = std::min(source.map.options().range_m / plan.cell_m, max_sheet_overlap_cells);
  const CellBox around = widened(core, static_cast<int>(overlap));
  CellBox box, known;
  std::vector<int> tiles;
  bool is_marked = false;
  for (const Mark& mark : marks) {
    if (!mark.box.intersects(around)) continue;
    box.extend(mark.box.intersection(around));
    is_marked |= mark.box.intersects(core);
    if (mark.tile != TileIndex::none) tiles.push_back(mark.tile);
  }
  if (!is_marked) return known;
  const PlanSheet sheet = draw_sheet(source, plan_from_world, box, tiles);
  plan.has_floor |= sheet.has_ground;
  const CellBox drawn = box.intersection(core);
  for (int y = drawn.min().y(); y <= drawn.max().y(); ++y) {
    for (int x = drawn.min().x(); x <= drawn.max().x(); ++x) {
      const Occupancy state = *cell_of(plan, whole, x, y) = sheet.cells(x - box.min().x(), y - box.min().y());
      if (state != Occupancy::unknown) known.extend(Eigen::Vector2i(x, y));
    }
  }
  return known;
}

// How much the points crowd into few rows and columns of a grid that is turned by this angle.
double crowding(std::span<const Vector2> points, double heading_rad, double stripe_m) {
  constexpr int stripes = 1 << 12;  // Those further apart share a count.
  const double cosine = std::cos(heading_rad) / stripe_m, sine = std::sin(heading_rad) / stripe_m;
  double pairs = 0;
  for (const auto& [x, y] : {std::pair(cosine, sine), {-sine, cosine}}) {
    std::vector<int> counts(stripes);
    for (const Vector2& point : points)
      pairs += counts[static_cast<std::int64_t>(std::floor(x * point.x() + y * point.y())) & (stripes - 1)]++;
  }
  return pairs;
}

// The normals of rough depth lean towards the camera and give a wrong heading, which the walls' positions then show.
double heading_of_walls_rad(const Cloud& samples, const SE3& upright_from_world, double cell_m) {
  constexpr std::size_t max_points = 4000;
  constexpr int headings = 180;
  constexpr double max_wall_normal_z = 0.5, stripe_cells = 3, min_gain = 1.15;
  std::vector<Vector2> points;
  for (std::size_t i = 0; i < samples.size(); i += samples.size() / max_points + 1) {
    const Vector3 normal = upright_from_world.rotation * Vector3f(samples[i].normal.data()).cast<double>();
    if (std::abs(normal.z()) < max_wall_normal_z)
      points.emplace_back((upright_from_world * Vector3f(samples[i].position.data()).cast<double>()).head<2>());
  }
  double best_rad = 0, most = min_gain * crowding(points, 0, stripe_cells * cell_m);
  for (int step = -headings / 2; step < headings / 2; ++step) {
    const double heading_rad = quarter_turn_rad * step / headings;
    if (const double pairs = crowding(points, heading_rad, stripe_cells * cell_m); pairs > most) {
      most = pairs;
      best_rad = heading_rad;
    }
  }
  return best_rad;
}

}  // namespace

Upright fit_plan_frame(const PlanSource& source, const CameraBearing& cameras, const std::optional<Vector3>& known_up) {
  const PointStream cloud = DenseSurface(source.map, &source.moves).points();
  const std::size_t step = cloud.size / max_frame_samples + 1;
  const Cloud samples = cloud.every(step);
  const double spacing_m = source.map.options().voxel_m * std::sqrt(step);
  Upright fit = find_upright(PointStream::of(samples), spacing_m, cameras, known_up);
  // A plane through the floor's points is truer than their normals, unless that floor is a slope.
  if (const Floor floor = known_up ? Floor{} : find_floor(samples, spacing_m, cameras, std::nullopt);
      floor.is_seen && fit.upright_from_world.rotation.row(2).dot(floor.up) > min_level_floor_cosine)
    fit = find_upright(PointStream::of(samples), spacing_m, cameras, floor.up);
  SE3& frame = fit.upright_from_world;
  const auto turn_to = [&](double heading_rad) {
    frame = SE3{Eigen::AngleAxisd(-heading_rad, Vector3::UnitZ()).toRotationMatrix()} * frame;
  };
  turn_to(heading_of_walls_rad(samples, frame, plan_cell_m(source.map)));
  const bool keeps_x = frame.rotation(2, 2) > min_upright_world_z || source.trail.poses().empty();
  const Vector3 ahead =
      frame.rotation * (keeps_x ? Vector3(Vector3::UnitX()) : Vector3(source.trail.poses().front().rotation.col(2)));
  turn_to(quarter_turn_rad * std::round(std::atan2(ahead.y(), ahead.x()) / quarter_turn_rad));
  return fit;
}

FloorPlan draw_floor_plan(const PlanSource& source, const SE3& plan_from_world, const std::optional<Vector3>& near) {
  const DenseOptions& options = source.map.options();
  const double cell_m = plan_cell_m(source.map);
  const int border = static_cast<int>(std::ceil(plan_border_m / cell_m));
  const std::vector<Mark> marks = marks_of(source, plan_from_world, cell_m);
  CellBox whole;
  if (near) {
    constexpr double reach_ranges = 1.25;  // The corners of a view lie further off than its depth.
    whole = cells_around(plan_from_world * *near, reach_ranges * options.range_m, cell_m);
  } else {
    for (const Mark& mark : marks) whole.extend(mark.box);
    if (whole.isEmpty()) whole.extend(Eigen::Vector2i::Zero());
    whole = widened(whole, border);
  }
  FloorPlan plan = blank_plan(whole, plan_from_world, cell_m, options);
  CellBox known;
  for (int y = whole.min().y(); y <= whole.max().y(); y += sheet_cells) {
    for (int x = whole.min().x(); x <= whole.max().x(); x += sheet_cells) {
      const CellBox core(Eigen::Vector2i(x, y), Eigen::Vector2i(x + sheet_cells - 1, y + sheet_cells - 1));
      known.extend(draw_part(source, plan_from_world, marks, core.intersection(whole), whole, plan));
    }
  }
  if (!near && !known.isEmpty()) crop_plan(plan, whole, widened(known, border));
  return plan;
}

}  // namespace plumbline
