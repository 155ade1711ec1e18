#pragma once

#include "tracking/tracked_frame.h"

namespace plumbline {

// Joins this recording's keyframes by what the wheels measured between them, and stands its maps on the floor. The
// joints are ordinary edges, so bundle adjustment, the pose graph and the atlas file need know nothing of wheels.
class WheelChain {
 public:
  // Keeps a reference to it.
  explicit WheelChain(Atlas& atlas) : atlas_(atlas) {}

  // Takes each tracked frame, in order, once any keyframe is in the atlas and before the frame is.
  void add(const TrackedFrame& frame, const AnchoredPose& pose);

  // After the last adjustment. Turns each map that this recording began until its base is level on average, unless an
  // IMU knows better.
  void set_level();

  // Once the other frames are final. Bends each stretch that the wheels carried until it meets both of its ends.
  void join_blind_frames();

 private:
  struct Link {
    AnchoredPose start;
    WheelMotion motion;
    bool starts_at_keyframe = false;
    bool is_blind = false;
  };

  // The keyframe that ends a blind link was taken to stand level, but may have rocked. The frames after it tell.
  struct Landing {
    KeyframeId keyframe;
    KeyframeId source;
    SE3 level_from_source;
    Vector3 up = Vector3::Zero();  // In its camera's frame: the sum over those frames, by their way.
    double way_m = 0;
  };

  struct BlindStretch {
    std::size_t before;  // Among the atlas's frames.
    std::vector<SE3> steps;
    bool is_closed = false;  // The last step leads to a keyframe, or to a frame that the images placed.
  };

  void join(KeyframeId id, const WheelReport& report, bool may_have_rocked);
  void follow_landing(const WheelReport& report, const AnchoredPose& pose, bool is_keyframe);
  void note_blindness(const WheelReport& report, bool is_keyframe);

  Atlas& atlas_;
  SE3 base_from_camera_;
  std::optional<Link> link_;
  std::optional<Landing> landing_;
  std::vector<BlindStretch> blind_;
  std::vector<KeyframeId> origins_;
};

}  // namespace plumbline
