#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "plumbline/results.h"
#include "tracking/bridge.h"
#include "tracking/judge.h"
#include "tracking/keyframe_choice.h"
#include "tracking/keyframe_draft.h"
#include "tracking/landmark_choice.h"
#include "tracking/shutter.h"
#include "tracking/two_view_start.h"

namespace plumbline {

// Mapping's word on where a frame is, and the map around it.
struct Bearings {
  LocalMap local_map;
  SE3 camera_from_world;
  Vector3 right_turn_rad = Vector3::Zero();  // For the front end.
  double scale = 1;  // The product of all factors by which the map around the camera has been scaled.
};

// Mapping's word on whether it knows a place. In real time that may be about a frame a little earlier.
struct Recollection {
  std::optional<Bearings> bearings;
  bool is_awaited = false;  // It has said nothing yet since the camera was lost.
};

// Follows the camera through a local map, and chooses the keyframes.
class Tracker {
 public:
  using Recogniser = std::function<Recollection(const Features&)>;

  struct Result {
    Estimate estimate;
    std::optional<TrackedFrame> frame;  // For mapping, if the frame has a pose.
    // Of a keyframe that is not described yet. The description belongs in `frame`, and in adopt() some frames later.
    std::optional<KeyframeDraft> draft;
    bool wants_local_map = false;  // Mapping should answer this frame with its bearings.
    bool has_jumped = false;       // To another place or map, so answers to earlier frames no longer apply.
    SE3 new_from_old_world;        // How far the images have corrected a pose that the wheels had carried.
    // A single camera starts a map from an earlier frame, whose images have to be kept until then. The frames from that
    // one on then come all at once, ahead of `frame`.
    bool may_become_keyframe = false;
    std::vector<TrackedFrame> earlier;
  };

  // Keeps a reference to the setup. Of the atlas it only notes which ids are taken. It turns to the recogniser when a
  // frame is not in the local map.
  Tracker(const Setup& setup, const Atlas& atlas, bool localize_only, Recogniser recognise);

  // It asks for the frame's description only if following fails. A keyframe's is then moved away.
  Result track(std::int64_t time_ns, Sight& sight);

  void add_imu(std::span<const ImuSample> samples) { inertial_.add(samples); }

  // Those that come with the frame at this time.
  void add_odometry(std::int64_t time_ns, std::span<const OdometrySample> samples) { wheels_.add(time_ns, samples); }

  // At the newest IMU sample.
  [[nodiscard]] Estimate propagate() const;

  // Takes the description of the last draft. Its landmarks serve until a local map arrives that holds them.
  void adopt(const DescribedKeyframe& described);

  // Takes mapping's answer to a frame. Keyframes that came after that frame are not in it yet, so they and their
  // landmarks are carried over, moved as mapping moved the frame.
  void adopt(LocalMap local_map, KeyframeId newest_keyframe, const SE3& new_from_old_world);

  // Comes before that. Returns the factor by which it has scaled its world, about the origin.
  double adopt_scale(double scale);

  [[nodiscard]] double scale() const { return scale_; }
  [[nodiscard]] bool is_scale_unknown() const {
    return has_started() ? local_map_->views.front().features.is_scale_unknown() : setup_.is_mono();
  }
  [[nodiscard]] bool has_started() const { return !local_map_->views.empty(); }
  [[nodiscard]] const MotionModel& motion() const { return motion_; }
  [[nodiscard]] double scene_depth_m() const { return scene_depth_m_; }
  [[nodiscard]] KeyframeId newest_keyframe() const { return newest_keyframe_; }
  [[nodiscard]] int relocalisations() const { return relocalisations_; }
  [[nodiscard]] int inertial_frames() const { return inertial_frames_; }
  [[nodiscard]] int wheel_frames() const { return wheel_frames_; }
  [[nodiscard]] std::vector<std::string> warnings() const { return judge_.warnings(); }
  [[nodiscard]] FoundCalibration calibration() const;

 private:
  [[nodiscard]] CameraSearch predict() const;
  std::optional<Placement> follow(std::int64_t time_ns, Sight& sight, const CameraSearch& search);
  std::optional<Placement> recover(const Description& description, const CameraSearch& search);
  std::optional<Placement> relocalise(const Description& description, Bearings bearings);
  void polish(const Description& description, Placement& placement);

  Result accept(std::int64_t time_ns, Sight& sight, Placement placement, bool has_jumped);
  Result carry(std::int64_t time_ns, Sight& sight, const UncertainPose& predicted);
  Result lose(std::int64_t time_ns);
  bool open_map();
  Result start_map(std::int64_t time_ns, Sight& sight);
  Result start_from_two_views(std::int64_t time_ns, Sight& sight, TwoViewStart::Start start);
  Result report(std::int64_t time_ns, const Placement& placement);
  void add_keyframe(KeyframeDraft draft, Sight& sight, Result& result);

  void add_to_local_map(const DescribedKeyframe& described, const SE3& new_from_old_world, double scale_first = 1);
  void erase_own_body(LocalMap& local_map);
  void set_local_map(LocalMap local_map);
  [[nodiscard]] bool can_extend_map() const { return !localize_only_ || local_map_->is_makeshift; }
  [[nodiscard]] bool may_start_map(std::int64_t time_ns) const;
  [[nodiscard]] bool is_keyframe_due(std::int64_t time_ns, Sight& sight, const Placement& placement) const;

  const Setup& setup_;
  bool localize_only_;
  Recogniser recognise_;
  std::shared_ptr<const LocalMap> local_map_ = std::make_shared<const LocalMap>();  // Drafts share it.
  double drafted_scale_ = 1;
  std::optional<View> drafted_;                  // The keyframe whose description is awaited.
  std::shared_ptr<const Pyramid> last_octaves_;  // Null unless the images placed the last frame.
  LandmarkChoice landmark_choice_;
  KeyframeChoice keyframe_choice_;
  MotionModel motion_;
  InertialOdometry inertial_;
  WheelOdometry wheels_;
  Judge judge_;
  Shutter shutter_;
  std::optional<Bridge> bridge_;  // When only localising.
  TwoViewStart two_views_{setup_};
  Glances glances_;
  double scale_ = 1;
  UsualMatching usual_matching_;
  double scene_depth_m_ = 1;
  KeyframeId newest_keyframe_ = KeyframeId::none;
  MapId newest_map_ = MapId::none;
  KeyframeId local_map_centre_ = KeyframeId::none;
  KeyframeId first_own_keyframe_;                         // From this one to that, keyframes were made before all of
  KeyframeId last_unmasked_keyframe_ = KeyframeId::none;  // the robot's body was found.
  PerKind<LandmarkIds> on_own_body_;                      // Mapping has yet to be told.
  int unrecognised_frames_ = 0;
  int inertial_frames_ = 0;
  int wheel_frames_ = 0;
  bool had_velocity_ = false;
  int relocalisations_ = 0;
};

}  // namespace plumbline
