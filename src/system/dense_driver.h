#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "base/timing.h"
#include "dense/coverage.h"
#include "system/glimpse.h"
#include "system/shared_map.h"

namespace plumbline {

struct DenseKeyframe {
  int id = 0;
  SE3 world_from_camera;        // When the depth image was taken.
  std::vector<Segment2> lines;  // In that image. Only segmentation needs them.
};

// Keeps a dense map and its segments true to a changing set of keyframes, whose images wait on disk. It starts no
// thread, and the same calls give the same map.
//
// When keyframes move, the tiles that they reach move with them at once. Those around the camera are fused again right
// away, and the others a few at a time. Labels grow from view to view, so a segmented map is fused again as a whole.
class DenseDriver {
 public:
  // None for a keyframe that has no images.
  using ImageSource = std::function<std::optional<RgbdImage>(int id)>;

  DenseDriver(const Rig& rig, const Options& options, ImageSource images);

  // Fuses a frame whose images are not kept, so that it can never move. Returns its labels if the map is segmented.
  std::optional<CellLabels> fuse(const DenseKeyframe& frame, const RgbdImage& images);

  // Queues a keyframe. They are fused DenseOptions::keyframes_per_update at a time.
  void add(DenseKeyframe keyframe);
  // Fuses those that are queued.
  void flush();
  // Its images are not asked for after this.
  void remove(int id);
  // Keyframes that may have moved, or that have joined the map. `here` is where the camera is.
  void correct(std::vector<DenseKeyframe> keyframes, const Vector3& here);
  // Fuses again the moved tiles that are nearest. The work does not depend on the size of the map.
  void repair_some(const Vector3& here);
  // Fuses what is queued, and all tiles that have moved.
  void catch_up();

  // Starts again from these keyframes, unless the map is already just what they give. `on_keyframe` is called before
  // each, and may throw or return true to give up. Views go on showing the old map until the new one is whole, unless
  // it is segmented.
  void rebuild(std::vector<DenseKeyframe> keyframes, const std::function<bool()>& on_keyframe = {});
  // The same from the keyframes that it has, at the poses that it was last given.
  void make_exact();
  void reset();
  // Shows another map at once: around the camera now, and the rest as repair_some() gets there.
  void switch_to(std::vector<DenseKeyframe> keyframes, const Vector3& here);

  // Glimpses are fused after all keyframes. These are for all that is fused again from now on.
  void set_glimpses(std::vector<PlacedGlimpse> glimpses);
  // The same, and fuses the last of them now.
  void add_glimpse(std::vector<PlacedGlimpse> glimpses);
  // The same, and fuses again all that cameras at these poses reach, whose glimpses are no longer among them.
  void withdraw_glimpses(std::vector<PlacedGlimpse> glimpses, std::span<const SE3> withdrawn);

  // For the floor plan.
  void set_trail(Trail trail);
  void extend_trail(const SE3& world_from_camera);
  void set_plan_frame(const std::optional<SE3>& plan_from_world);
  // None if no floor has been seen.
  [[nodiscard]] std::optional<SE3> fit_plan_frame(bool is_upright) const;

  // Whether an IMU has made the world's z axis point up.
  void set_upright(bool is_upright);

  // These show the map as it is.
  [[nodiscard]] Cloud cloud() const;
  [[nodiscard]] DenseView view() const { return SharedMap::view_of(map_); }
  [[nodiscard]] std::vector<MapSegment> segments() const;
  [[nodiscard]] Cloud segment_points(Label id) const;
  [[nodiscard]] LabelImage label_image(const DenseKeyframe& keyframe, std::int64_t time_ns) const;
  [[nodiscard]] LabelImage label_image(const CellLabels& cells, const DepthImage& depth, std::int64_t time_ns) const;
  // Labels that were shown before a rebuild go on naming their segments after it, if this is called before each
  // showing.
  void carry_ids_over();

  [[nodiscard]] bool has_map() const { return map_ != nullptr; }
  [[nodiscard]] bool is_segmented() const { return map_ && map_->segmenter(); }

  // Fills in the timings and the warnings.
  void report(Statistics& statistics) const;

 private:
  std::optional<CellLabels> fuse_into(SharedMap& map, const DenseKeyframe& frame, const RgbdImage& images);
  void clear();
  void repair_in_view(const SE3& world_from_camera);
  void repair(const Vector3& place, double radius_ranges);

  Rig rig_;
  Options options_;
  ImageSource images_;
  std::shared_ptr<SharedMap> map_;  // Null for DenseMethod::none.
  std::optional<Coverage> coverage_;
  std::map<int, DenseKeyframe> keyframes_;  // As they were last given.
  std::vector<int> queue_;
  std::vector<PlacedGlimpse> glimpses_;
  bool is_exact_ = true;  // The map is what a rebuild from those would give.
  Durations durations_;
  Durations segment_durations_;
};

}  // namespace plumbline
