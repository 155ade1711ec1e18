// A dense map as planners and viewers use it. Lengths are in metres, in the map's world frame.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "plumbline/options.h"
#include "plumbline/results.h"

namespace plumbline {

struct Mesh {
  Cloud vertices;
  std::vector<std::array<std::uint32_t, 3>> triangles;  ///< Anticlockwise, seen from free space.
};

/// A small part of the map. It has triangles only if the method makes a mesh.
struct MapPatch {
  int id = 0;
  Mesh mesh;  ///< Replaces the earlier patch with this id. Without vertices, it only removes that.
};

struct MapChanges {
  bool from_scratch = false;  ///< All earlier patches are void, as after a reset or a change of map.
  std::vector<MapPatch> patches;
  /// With segmentation: every label that has merged so far, and the one that it has become. Patches may hold either.
  std::vector<std::array<Label, 2>> merged_labels;
};

enum class Occupancy : std::uint8_t { unknown, free, occupied };

struct RayCast {
  std::optional<double> hit_m;  ///< To the first occupied voxel. The ray passes through unknown ones.
  double free_m = 0;            ///< To the first voxel that is not known to be free, or the ray's whole length.
};

struct SurfaceDistance {
  double distance_m = 0;             ///< Negative behind a surface. At most DenseOptions::max_distance_m.
  std::array<double, 3> gradient{};  ///< Towards free space. About one long, and zero at the largest distance.
};

/// The map from above. The plan's frame has z up, and the floor at a z of zero.
struct FloorPlan {
  Pose plan_from_world;
  bool has_floor = false;  ///< If none was seen, the lowest surface stands in for it.
  double cell_m = 0;
  std::array<double, 2> origin_m{};  ///< The lowest corner of the first cell, in the plan's frame.
  int width = 0;
  int height = 0;
  std::vector<Occupancy> cells;  ///< Row by row, with x and y rising.
};

class SharedMap;

/// Shows the dense map of a Slam or DenseMapper as it is at the time of each call, and keeps it alive. Any thread may
/// use a view while mapping runs; give each thread a copy of its own.
class DenseView {
 public:
  using Point = std::array<double, 3>;

  [[nodiscard]] DenseMethod method() const;
  /// For multiscale, that of the finest level.
  [[nodiscard]] double voxel_m() const;

  /// Only octomap and esdf know free space far from a surface. An octree knows none.
  [[nodiscard]] Occupancy occupancy(const Point& point) const;
  [[nodiscard]] std::vector<Occupancy> occupancies(std::span<const Point> points) const;

  /// The direction may have any length but zero.
  [[nodiscard]] RayCast cast_ray(const Point& origin, const Point& direction, double length_m) const;

  /// Needs esdf. A point that no camera has seen has no distance.
  [[nodiscard]] std::vector<std::optional<SurfaceDistance>> distances(std::span<const Point> points) const;

  /// Unlike Slam::cloud(), it has the labels of crumbs, and of the parts of furniture.
  [[nodiscard]] Cloud cloud() const;

  /// Needs multiscale, tsdf or esdf. Only the parts that have changed are meshed again.
  [[nodiscard]] Mesh mesh() const;

  /// What has changed since the last call on this view. The first call gives the whole map. See also DenseOverview.
  [[nodiscard]] MapChanges changes();

  /// In the frame that the atlas keeps, if that agrees with `up`. Otherwise a frame is fitted to the walls, and unless
  /// `up` is given, as {0, 0, 1} with an IMU, to the floor.
  [[nodiscard]] FloorPlan floor_plan(const std::optional<Point>& up = {}) const;
  /// In a frame of the caller's that has z up. With `near` it is only the part that a camera there can reach, on the
  /// same grid, which takes no longer in a large map.
  [[nodiscard]] FloorPlan floor_plan_in(const Pose& plan_from_world, const std::optional<Point>& near = {}) const;

  // These four write a tile at a time, so the map need not fit into memory.

  /// What write_ply() makes of Slam::cloud(), with labels if the map is segmented.
  void save_cloud(const std::filesystem::path& file) const;
  /// What it makes of mesh().
  void save_mesh(const std::filesystem::path& file) const;
  /// Needs octomap. Writes OctoMap's format: occupancy for the extension .bt, log-odds and colour for .ot.
  void save_octomap(const std::filesystem::path& file) const;

  /// Needs esdf. Writes NumPy's .npz, with `distance_m`, `origin_m` and `voxel_m`.
  void save_distances(const std::filesystem::path& file) const;

  /// Rises whenever the map changes.
  [[nodiscard]] std::uint64_t revision() const;

  /// What the voxels take, in memory and on disk together.
  [[nodiscard]] std::size_t memory_bytes() const;

  /// Whether fusion has stopped, since a single view had too many voxels. Statistics::warnings then says what to do.
  [[nodiscard]] bool is_full() const;

 private:
  friend class SharedMap;
  explicit DenseView(std::shared_ptr<SharedMap> map);

  std::shared_ptr<SharedMap> map_;
  std::uint64_t seen_epoch_ = 0;
  std::uint64_t seen_revision_ = 0;
  std::uint64_t seen_moves_ = 0;
};

}  // namespace plumbline
