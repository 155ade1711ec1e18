#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include <map>
#include "plumbline/dense_view.h"
#include "plumbline/frame.h"
#include "plumbline/options.h"
#include "plumbline/results.h"
#include "plumbline/rig.h"

namespace plumbline {

/// Dense mapping alone, from poses that the caller has. It reads the options `dense`, `depth` and
/// `segmentation`, and to segment also `lines` and the pyramid of `keypoints`.
class DenseMapper {
 public:
  explicit DenseMapper(const Rig& rig, const Options& options = {});
  ~DenseMapper();
  DenseMapper(DenseMapper&&) noexcept;
  DenseMapper& operator=(DenseMapper&&) noexcept;

  /// Fuses one frame before it returns. Throws, and changes nothing, if the frame does not fit the rig.
  void integrate(const Frame& frame, const Pose& world_from_camera);

  /// The same for what Slam::pack_keyframe gave. In the order of their ids, a map's keyframes give that Slam's dense
  /// map and labels.
  void integrate_packed(std::string_view keyframe, const Pose& world_from_camera);
  /// The same, but the keyframe is also kept on disk, so that it can move later. Do not mix it with the two above.
  void add_packed(std::string_view keyframe, const Pose& world_from_camera);
  /// The poses that those keyframes have now, by their ids. One that is left out has been dropped. The map follows at
  /// once, as that of a Slam does after a loop, and each call fuses a few more of the tiles that have moved.
  void move_keyframes(const std::map<int, Pose>& world_from_camera);
  /// Makes the map just what those keyframes give at those poses. That may mean fusing all of them again.
  void finish();

  /// The rig of the Slam that packed a keyframe.
  static Rig rig_of_packed(std::string_view keyframe);

  /// Empties the map.
  void reset();

  [[nodiscard]] Cloud cloud() const;
  /// Meshes and queries, also for other threads.
  [[nodiscard]] DenseView dense() const;
  [[nodiscard]] Statistics statistics() const;

  // These are empty unless Options::segmentation is enabled.

  /// In the order of their ids.
  [[nodiscard]] std::vector<MapSegment> segments() const;
  /// Also takes one of a segment's merged_ids.
  [[nodiscard]] Cloud segment_points(Label id) const;
  /// Of the frame that was fused last.
  [[nodiscard]] LabelImage label_image() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace plumbline
