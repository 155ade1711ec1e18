#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "dense/dense_map.h"
#include "dense/floor_plan.h"
#include "dense/surface.h"
#include "dense/tile_moves.h"
#include "segmentation/segmenter.h"

namespace plumbline {

// A dense map with its segments, which one thread fuses into while others read it through DenseViews.
class SharedMap : public std::enable_shared_from_this<SharedMap> {
 public:
  // Null for DenseMethod::none.
  static std::shared_ptr<SharedMap> make(const Rig& rig, const Options& options);
  // Throws for null.
  static DenseView view_of(const std::shared_ptr<SharedMap>& map);
  static SharedMap& behind(const DenseView& view) { return *view.map_; }

  SharedMap(std::unique_ptr<DenseMap> map, const Rig& rig, const Options& options);

  // These take the lock themselves.
  void reset();
  // Shows another map from now on, and leaves that one with this one's content. Neither may be segmented.
  void swap(SharedMap& other);
  // Does ahead of time what readers would have to wait for, if there are any.
  void refresh() const;
  // Says why fusion has stopped, if it has.
  [[nodiscard]] std::optional<std::string> warning() const;
  // That, and depth which lies beyond the map's range.
  [[nodiscard]] std::vector<std::string> warnings() const;

  [[nodiscard]] bool has_views() const { return weak_from_this().use_count() > 1; }
  // What the map's tiles may take of the memory.
  [[nodiscard]] std::size_t cache_bytes() const { return cache_bytes_; }

  // The rest need this.
  [[nodiscard]] std::unique_lock<std::mutex> lock() const;

  // False once a view has been too much for memory, and the map then stays as it is. With a region, the view is one
  // that the map has had before.
  bool integrate(const RgbdImage& image, const SE3& world_from_camera, const Region* region = nullptr);
  // Fuses it so often that every method believes it.
  void insist_on(const RgbdImage& image, const SE3& world_from_camera, const Region* region = nullptr);
  // To fuse it again.
  void erase(const Region& region);
  void move_tiles(TileMoves moves, const CameraBearing& cameras);

  DenseMap& map() { return *map_; }
  // Null unless it is enabled.
  Segmenter* segmenter() { return segmenter_.get(); }
  [[nodiscard]] const TileMoves& moves() const { return moves_; }
  [[nodiscard]] const CameraBearing& cameras() const { return cameras_; }

  // These two outlast reset() and swap().
  Trail& trail() { return trail_; }
  std::optional<SE3>& plan_from_world() { return plan_from_world_; }
  [[nodiscard]] PlanSource plan_source() const { return {*map_, moves_, trail_, lens_, base_in_camera_}; }

  // With the labels that the voxels' own have merged into.
  [[nodiscard]] DenseSurface surface() const;
  // With the labels of segments.
  [[nodiscard]] DenseSurface surface_of_things() const;
  [[nodiscard]] std::vector<std::array<Label, 2>> merged_labels() const;
  [[nodiscard]] Occupancy occupancy(const Vector3& point) const;

  // Rises whenever the map starts again.
  [[nodiscard]] std::uint64_t epoch() const { return epoch_; }
  // Rises whenever tiles move.
  [[nodiscard]] std::uint64_t move_count() const { return move_count_; }
  [[nodiscard]] std::uint64_t revision() const { return epoch_ + move_count_ + edits_; }

 private:
  bool fuse(const RgbdImage& image, const SE3& world_from_camera, const Region* region);

  mutable std::mutex mutex_;
  mutable std::mutex turnstile_;
  std::unique_ptr<DenseMap> map_;
  std::unique_ptr<Segmenter> segmenter_;
  std::size_t cache_bytes_;
  Lens lens_;
  std::optional<Vector3> base_in_camera_;
  Trail trail_;
  std::optional<SE3> plan_from_world_;
  TileMoves moves_;
  CameraBearing cameras_;
  int views_fused_ = 0;
  struct {
    std::size_t all = 0;
    std::size_t in_range = 0;
  } sampled_depths_;
  std::optional<std::string> warning_;
  std::uint64_t epoch_ = 1;
  std::uint64_t move_count_ = 0;
  std::uint64_t edits_ = 0;
};

}  // namespace plumbline
