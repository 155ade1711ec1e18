#include "dense/plan_sheet.h"

#include <algorithm>
#include <numbers>
#include <utility>

#include "dense/ground.h"

namespace plumbline {
namespace {

constexpr double min_surface_cell_m = 0.05, min_surface_cell_voxels = 2;
constexpr float min_ground_normal_z = 0.3F;  // A rough sensor's normals lean towards the camera.
// The least step that a method can tell from flat ground.
constexpr double mesh_step_voxels = 1, cloud_step_voxels = 1.5;
constexpr double min_octree_cover = 0.1;  // Of a cell. Only an octree keeps single stray points.
constexpr int near_base_cells = 8;        // Wheels stand on the ground, while a hand may hold a camera over a table.
constexpr int max_foothold_cells = 1024;

// Up to this many steps high, points may be the noise of the ground, unless there are many beside those of the ground.
constexpr float low_steps = 2;
constexpr double min_low_share = 0.5;

// A speck has fewer cells than this, and less surface than both of these. A chair's leg has more.
constexpr std::size_t min_obstacle_cells = 5;
constexpr double min_obstacle_m2 = 0.01, min_obstacle_voxels = 6;

// A cell with so many of one kind around it is a hole in them, as where a turned grid of voxels misses a cell.
constexpr int min_free_neighbours = 5, min_occupied_neighbours = 6;
constexpr int hole_closing_rounds = 2;

// A longer step is a jump, on which nothing was driven: against the steps beside it, and as a share of the range.
constexpr double max_stride_ratio = 3, max_stride_ranges = 1.0 / 3;

class SheetPainter {
 public:
  SheetPainter(const PlanSource& source, const SE3& plan_from_world, const Eigen::AlignedBox2i& box,
               std::span<const int> tiles)
      : source_(source),
        tiles_(tiles),
        sheet_from_world_(SE3{.translation = -cell_m_ * Vector3(box.min().x(), box.min().y(), 0)} * plan_from_world),
        cells_(box.sizes().x() + 1, box.sizes().y() + 1, Occupancy::unknown),
        tallies_(cells_.width(), cells_.height()) {}

  PlanSheet paint() && {
    follow_trail();
    find_the_ground();
    count_points();
    read_volume();
    mark_obstacles();
    clear_trail();
    remove_specks();
    close_holes();
    return {std::move(cells_), std::ranges::any_of(ground_.pixels(), &GroundCell::is_seen)};
  }

 private:
  // The points over a cell, by their height above its ground.
  struct Tally {
    int ground = 0;
    int low = 0;
    int high = 0;
    float obstacle_sum_m = 0;
    int last_passed = -1;  // The pose of the trail.
  };

  struct Look {
    int pose;
    SE3 camera_from_sheet;
  };

  [[nodiscard]] GroundRules make_rules() const {
    const bool is_cloud = options_.method == DenseMethod::octree || options_.method == DenseMethod::octomap;
    const double cover = options_.method == DenseMethod::octree ? min_octree_cover : 0;
    const int range_cells = static_cast<int>(std::clamp<double>(options_.range_m / cell_m_, 2, max_foothold_cells));
    return {.step_m = static_cast<float>(
                std::max(options_.max_step_m, options_.voxel_m * (is_cloud ? cloud_step_voxels : mesh_step_voxels))),
            .rise_m = static_cast<float>(cell_m_ * std::tan(options_.max_slope_deg * std::numbers::pi / 180)),
            .min_points = 1 + static_cast<int>(cover * square(cell_m_ / options_.voxel_m)),
            .near_cells = std::min(source_.base_in_camera ? near_base_cells : range_cells, range_cells / 2),
            .far_cells = range_cells};
  }

  [[nodiscard]] SE3 sheet_from_tile(int tile) const {
    const SE3* const move = source_.moves.of(source_.map.tiles().key(tile));
    return move ? sheet_from_world_ * *move : sheet_from_world_;
  }

  template <class Visit>
  void visit_cell(const Vector3& point, const Visit& visit) const {
    const double x = point.x() * cells_per_m_, y = point.y() * cells_per_m_;
    if (x >= 0 && y >= 0 && x < cells_.width() && y < cells_.height())
      visit(static_cast<int>(x), static_cast<int>(y), static_cast<float>(point.z()));
  }

  // Each point's cell and height, and how far its normal points up.
  template <class Visit>
  void visit_points(const Visit& visit) const {
    for (const int tile : tiles_) {
      const SE3 pose = sheet_from_tile(tile);
      const Vector3f up = pose.rotation.row(2).cast<float>();
      const TilePiece piece = source_.map.piece(tile);
      for (const CloudPoint& point : piece.own()) {
        visit_cell(pose * Vector3f(point.position.data()).cast<double>(),
                   [&](int x, int y, float z_m) { visit(x, y, z_m, up.dot(Vector3f(point.normal.data()))); });
      }
    }
  }

  void pass_over(const Vector3& from, const Vector3& to, int pose) {
    const double radius = std::max(options_.robot_radius_m * cells_per_m_, 1.0);
    const Vector2 start = from.head<2>() * cells_per_m_, along = to.head<2>() * cells_per_m_ - start;
    const Eigen::Array2d size(cells_.width(), cells_.height());
    const Eigen::Array2i first = (start.cwiseMin(start + along).array() - radius).max(0).min(size).cast<int>();
    const Eigen::Array2i end = (start.cwiseMax(start + along).array() + radius + 1).max(0).min(size).cast<int>();
    for (int y = first.y(); y < end.y(); ++y) {
      for (int x = first.x(); x < end.x(); ++x) {
        const Vector2 offset = Vector2(x + 0.5, y + 0.5) - start;
        const double share = along.isZero() ? 0 : std::clamp(offset.dot(along) / along.squaredNorm(), 0.0, 1.0);
        if ((offset - share * along).squaredNorm() <= square(radius)) tallies_(x, y).last_passed = pose;
      }
    }
  }

  void follow_trail() {
    const std::vector<SE3>& poses = source_.trail.poses();
    const auto stride_m = [&](int to) {
      return to > 0 && to < std::ssize(poses) ? (poses[to].translation - poses[to - 1].translation).norm() : 0;
    };
    const Eigen::AlignedBox2d area(Vector2::Zero(), cell_m_ * Vector2(cells_.width(), cells_.height()));
    const Vector3 base = source_.base_in_camera.value_or(Vector3::Zero());
    for (int i = 0; i < std::ssize(poses); ++i) {
      const Vector3 camera = sheet_from_world_ * poses[i].translation;
      if (area.exteriorDistance(camera.head<2>()) > options_.range_m + options_.robot_radius_m) continue;
      const SE3 pose = sheet_from_world_ * poses[i];
      looks_.push_back({i, pose.inverse()});
      cameras_.emplace_back(camera.x() * cells_per_m_, camera.y() * cells_per_m_, camera.z());
      pass_over(pose * base, camera, i);
      const double longest_m =
          std::min(max_stride_ratio * std::max(stride_m(i - 1), stride_m(i + 1)), max_stride_ranges * options_.range_m);
      if (i > 0 && stride_m(i) <= longest_m) pass_over(sheet_from_world_ * (poses[i - 1] * base), pose * base, i);
    }
  }

  void find_the_ground() {
    Image<Column> columns(cells_.width(), cells_.height());
    visit_points([&](int x, int y, float z_m, float normal_z) {
      if (normal_z > min_ground_normal_z) columns(x, y).add(z_m, rules_.step_m);
    });
    ground_ = find_ground(columns, cameras_, rules_);
  }

  [[nodiscard]] bool is_in_the_way(float height_m) const {
    return height_m > rules_.step_m && height_m <= std::max(options_.robot_height_m, rules_.step_m + cell_m_);
  }

  void count_points() {
    visit_points([&](int x, int y, float z_m, float) {
      const float height_m = z_m - ground_(x, y).height_m;
      Tally& tally = tallies_(x, y);
      if (std::abs(height_m) <= rules_.step_m) ++tally.ground;
      if (!is_in_the_way(height_m)) return;
      ++(height_m < low_steps * rules_.step_m ? tally.low : tally.high);
      tally.obstacle_sum_m += z_m;
    });
  }

  void read_volume() {
    for (std::size_t i = 0; i < cells_.pixels().size(); ++i) {
      if (ground_.pixels()[i].is_seen()) cells_.pixels()[i] = Occupancy::free;
    }
    const auto* const space = dynamic_cast<const FreeSpace*>(&source_.map);
    if (space == nullptr) return;
    const bool has_solids = options_.method == DenseMethod::esdf;  // Its mesh leaves out what was only grazed.
    for (const int tile : tiles_) {
      space->visit_known_voxels(tile, [&, pose = sheet_from_tile(tile)](const Vector3& centre, Occupancy state) {
        if (state == Occupancy::occupied && !has_solids) return;
        visit_cell(pose * centre, [&](int x, int y, float z_m) {
          const float height_m = z_m - ground_(x, y).height_m;
          if (!is_in_the_way(height_m)) return;
          if (state == Occupancy::free) {
            cells_(x, y) = Occupancy::free;
          } else if (height_m >= low_steps * rules_.step_m) {
            ++tallies_(x, y).high;
            tallies_(x, y).obstacle_sum_m += z_m;
          }
        });
      });
    }
  }

  [[nodiscard]] int obstacle_points(const Tally& tally) const {
    const int points = tally.high + (tally.low > min_low_share * tally.ground ? tally.low : 0);
    return points >= rules_.min_points ? points : 0;
  }

  void mark_obstacles() {
    for (std::size_t i = 0; i < cells_.pixels().size(); ++i) {
      if (ground_.pixels()[i].is_barrier || obstacle_points(tallies_.pixels()[i]) > 0)
        cells_.pixels()[i] = Occupancy::occupied;
    }
  }

  // Later views would have carved away what is no longer there. So what they have left was put down behind the robot.
  [[nodiscard]] bool was_seen_after_passing(int x, int y) const {
    const Tally& tally = tallies_(x, y);
    if (obstacle_points(tally) == 0) return false;
    const Vector3 point(cell_m_ * (x + 0.5), cell_m_ * (y + 0.5),
                        tally.obstacle_sum_m / static_cast<float>(tally.low + tally.high));
    return std::any_of(std::ranges::upper_bound(looks_, tally.last_passed, {}, &Look::pose), looks_.end(),
                       [&](const Look& look) {
                         const Vector3 seen = look.camera_from_sheet * point;
                         return seen.z() < options_.range_m && source_.lens.find_in_image(seen);
                       });
  }

  void clear_trail() {
    for (int y = 0; y < cells_.height(); ++y) {
      for (int x = 0; x < cells_.width(); ++x) {
        if (tallies_(x, y).last_passed >= 0 && !was_seen_after_passing(x, y)) cells_(x, y) = Occupancy::free;
      }
    }
  }

  template <class Visit>
  void visit_neighbours(int x, int y, const Visit& visit) const {
    for (int v = y - 1; v <= y + 1; ++v) {
      for (int u = x - 1; u <= x + 1; ++u) {
        if (cells_.contains(u, v)) visit(u, v);
      }
    }
  }

  void remove_specks() {
    const double min_points = std::max(min_obstacle_voxels, min_obstacle_m2 / square(options_.voxel_m));
    GrayImage is_met(cells_.width(), cells_.height());
    std::vector<std::pair<int, int>> obstacle;
    const auto meet = [&](int x, int y) {
      if (cells_(x, y) == Occupancy::occupied && !std::exchange(is_met(x, y), 1)) obstacle.emplace_back(x, y);
    };
    for (int y = 0; y < cells_.height(); ++y) {
      for (int x = 0; x < cells_.width(); ++x) {
        obstacle.clear();
        meet(x, y);
        int points = 0;
        for (std::size_t next = 0; next < obstacle.size();) {
          const auto [u, v] = obstacle[next++];
          points += obstacle_points(tallies_(u, v));
          visit_neighbours(u, v, meet);
        }
        if (obstacle.size() >= min_obstacle_cells || points >= min_points) continue;
        for (const auto& [u, v] : obstacle) cells_(u, v) = Occupancy::unknown;
      }
    }
  }

  void close_holes() {
    for (int round = 0; round < hole_closing_rounds; ++round) {
      const Image<Occupancy> before = cells_;
      for (int y = 0; y < cells_.height(); ++y) {
        for (int x = 0; x < cells_.width(); ++x) {
          if (before(x, y) == Occupancy::occupied) continue;
          int free = 0, occupied = 0;
          visit_neighbours(x, y, [&](int u, int v) {
            free += static_cast<int>(before(u, v) == Occupancy::free);
            occupied += static_cast<int>(before(u, v) == Occupancy::occupied);
          });
          if (free >= min_free_neighbours || tallies_(x, y).last_passed >= 0) {
            cells_(x, y) = Occupancy::free;
          } else if (occupied >= min_occupied_neighbours) {
            cells_(x, y) = Occupancy::occupied;
          }
        }
      }
    }
  }

  const PlanSource& source_;
  const DenseOptions& options_ = source_.map.options();
  double cell_m_ = plan_cell_m(source_.map);
  double cells_per_m_ = 1 / cell_m_;
  GroundRules rules_ = make_rules();
  std::span<const int> tiles_;
  SE3 sheet_from_world_;  // In metres, from the lowest corner of the first cell.
  Image<Occupancy> cells_;
  Image<Tally> tallies_;
  Image<GroundCell> ground_;
  std::vector<Look> looks_;
  std::vector<Vector3> cameras_;
};

}  // namespace

double plan_cell_m(const DenseMap& map) {
  const double voxel_m = map.options().voxel_m;
  if (dynamic_cast<const FreeSpace*>(&map)) return voxel_m;
  return std::max(min_surface_cell_m, min_surface_cell_voxels * voxel_m);
}

PlanSheet draw_sheet(const PlanSource& source, const SE3& plan_from_world, const Eigen::AlignedBox2i& box,
                     std::span<const int> tiles) {
  return SheetPainter(source, plan_from_world, box, tiles).paint();
}

}  // namespace plumbline
