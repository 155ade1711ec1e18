#pragma once

#include <map>
#include <span>
#include <unordered_map>
#include <vector>

#include "dense/dense_map.h"
#include "dense/tile_moves.h"
#include "dense/visibility.h"

namespace plumbline {

// Which views a map holds where, and which of its cells are stale, since views that reach them have moved. A cell is a
// cube of tiles, at least half as wide as a view is deep.
class Coverage {
 public:
  Coverage(const Camera& camera, const DenseMap& map);

  struct View {
    int id = 0;
    SE3 world_from_camera;
  };

  // The poses at which the views are fused, or will be.
  [[nodiscard]] const std::map<int, SE3>& poses() const { return poses_; }

  void add(const View& view);
  // What it has added to the map stays, until those cells are fused again.
  void remove(int id);
  // A view that has hardly moved keeps its pose. The cells of the others, and of new ones, become stale. Returns
  // whether there was any such view.
  bool correct(std::span<const View> views);

  // The cells that a camera there reaches.
  void mark_stale(const SE3& world_from_camera);

  // Each stale cell follows the view that was nearest to it.
  [[nodiscard]] TileMoves moves() const;

  [[nodiscard]] bool is_stale() const { return !stale_.empty(); }
  [[nodiscard]] bool is_stale_in_view(const SE3& world_from_camera) const;
  // Of a region that take_repair() gave.
  [[nodiscard]] bool reaches(const SE3& world_from_camera, const Region& region) const;

  struct Repair {
    Region region;
    std::vector<int> views;  // All that reach it, in order.
  };
  // The stale cells around a place, or if there are none, around the nearest. They no longer count as stale.
  Repair take_repair(const Vector3& place, double radius_m);

 private:
  struct Anchor {
    int view = -1;
    SE3 camera_from_grid;
    SE3 world_from_grid;
  };

  [[nodiscard]] Vector3 centre_of(const BlockKey& cell) const { return cell_m_ * (cell.at.cast<double>() + 0.5); }
  [[nodiscard]] std::vector<BlockKey> cells_in_view(const SE3& world_from_camera) const;
  [[nodiscard]] bool has_moved(const SE3& before, const SE3& after) const;

  DenseOptions options_;
  Visibility visibility_;
  int cell_level_;
  double cell_m_;
  std::map<int, SE3> poses_;
  std::unordered_map<BlockKey, std::vector<int>, BlockKey::Hash> views_of_cell_;
  std::map<BlockKey, Anchor> stale_;
};

}  // namespace plumbline
