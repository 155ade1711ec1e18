#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "base/timing.h"
#include "store/atlas_file.h"
#include "segmentation/segmenter.h"
#include "system/shared_map.h"

namespace plumbline {

// The dense map of a set of keyframes, whose images wait in the atlas file. It starts no thread.
class DenseBuilder {
 public:
  // Keeps a reference to the file.
  DenseBuilder(const AtlasFile& file, const Options& options);

  // Queues a keyframe. They are fused DenseOptions::keyframes_per_update at a time.
  void add(View keyframe);

  // Starts again from these keyframes, and gives up as soon as it is told that a later rebuild will replace this one.
  // Views go on showing the old map until the new one is whole, unless it is segmented.
  void rebuild(const std::vector<View>& keyframes, const std::function<bool()>& is_outdated = {});

  // Whether an IMU has made the world's z axis point up.
  void set_upright(bool is_upright) {
    if (segmenter_) segmenter_->set_upright(is_upright);
  }

  // These first fuse what is still queued.
  [[nodiscard]] Cloud cloud();
  [[nodiscard]] DenseView view();
  [[nodiscard]] std::vector<MapSegment> segments();
  [[nodiscard]] Cloud segment_points(Label id);
  [[nodiscard]] LabelImage label_image(const View& keyframe);

  // Fills in the timings, and warns if the map is full.
  void report(Statistics& statistics) const;

 private:
  void fuse(const View& keyframe, SharedMap& map);
  void flush();
  void catch_up();

  const AtlasFile& file_;
  Options options_;
  std::shared_ptr<SharedMap> map_;        // Null for DenseMethod::none.
  std::unique_ptr<Segmenter> segmenter_;  // Null unless it is enabled.
  std::vector<View> queue_;
  Durations durations_;
  Durations segment_durations_;
};

// Moved to where they were when the depth image was taken.
std::vector<Segment2> lines_in_depth_image(const Features& features, const Camera& camera);

// A map's keyframes, in the order in which they are fused.
std::vector<View> views_of(const Atlas& atlas, MapId map);

}  // namespace plumbline
