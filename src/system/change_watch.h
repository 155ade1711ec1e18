// Finds what a frame shows to have come or gone since the keyframes around it were taken. It never asks the dense map,
// which may not have been fused yet.
#pragma once

#include <deque>
#include <functional>
#include <optional>

#include "sparse/atlas.h"
#include "system/change_finder.h"
#include "system/front_end.h"
#include "system/glimpse.h"

namespace plumbline {

struct Look {
  std::int64_t time_ns = 0;
  bool is_at_rest = false;
  std::optional<Surface> surface;  // A stereo rig has none.
  PendingImages images;            // Null unless they were asked for, or there is no surface.
};

// For the mapping thread.
class ChangeWatch {
 public:
  using DepthSource = std::function<std::optional<DepthImage>(KeyframeId)>;

  // `stored_depth` is asked only for keyframes without a surface.
  ChangeWatch(const Rig& rig, const Options& options, DepthSource stored_depth);

  struct Finding {
    bool is_suspected = false;     // The next look should bring its images.
    bool has_new_glimpse = false;  // Of what two looks in a row have found in one place.
    std::vector<SE3> withdrawn;    // world_from_camera of the glimpses whose things have gone again.
  };
  Finding inspect(const Atlas& atlas, const AnchoredPose& given, Look look);

  // The latest few dozen, oldest first, where they are now.
  [[nodiscard]] std::vector<PlacedGlimpse> glimpses_in(const Atlas& atlas, MapId map) const;

 private:
  struct Kept {
    std::shared_ptr<const Glimpse> glimpse;
    std::shared_ptr<const Surface> surface;
    AnchoredPose pose;
    KeyframeId newest_keyframe = KeyframeId::none;  // When it was taken.
    std::vector<Vector3> come;                      // In its camera's frame.
  };

  [[nodiscard]] bool was_suspected(const Change& change, const SE3& last_from_camera) const;
  std::shared_ptr<const Surface> surface_of(const Keyframe& keyframe);
  std::vector<Witness> witnesses_at(const Atlas& atlas, const AnchoredPose& pose);
  std::vector<SE3> withdraw_outdated(const Atlas& atlas, const AnchoredPose& pose, const Surface& now);
  void keep(const Atlas& atlas, const AnchoredPose& pose, RgbdImage image, const SE3& depth_from_colour);

  ChangeRules rules_;
  DepthSource stored_depth_;
  std::deque<std::pair<KeyframeId, std::shared_ptr<const Surface>>> stereo_surfaces_;
  std::deque<Kept> kept_;
  KeyframeId neighbours_of_ = KeyframeId::none;
  std::vector<KeyframeId> neighbours_;
  AnchoredPose last_pose_;
  std::vector<Vector3> suspects_;  // Of the last look, in its camera's frame.
};

}  // namespace plumbline
