#pragma once

#include <string>
#include <vector>

#include "tracking/inertial_odometry.h"
#include "tracking/motion_model.h"
#include "tracking/own_body.h"
#include "tracking/placement.h"
#include "tracking/repeats.h"
#include "tracking/standing.h"
#include "tracking/wheel_odometry.h"

namespace plumbline {

// Hears every witness of a frame (the image, the depth or right image, the IMU, the wheels), and decides whom to
// believe. It signs each estimate with its beliefs and its covariance, and warns about sensors. No verdict is for good.
class Judge {
 public:
  // Keeps references to all three.
  Judge(const Setup& setup, InertialOdometry& inertial, WheelOdometry& wheels)
      : setup_(setup), inertial_(inertial), wheels_(wheels), body_(setup) {}

  // Comes first for every frame, and sets what of it is admitted. Returns whether more of the view is hidden now.
  bool admit(std::int64_t time_ns, const MotionModel& motion, double scene_depth_m, Sight& sight);

  // Holds a right image against the landmarks that the left one has found. Returns whether that changes what is
  // admitted, so that the frame has to be placed again.
  bool hear_right_image(const DepthTally& tally, Sight& sight);

  // The IMU's pose for this frame, if it is believed, and has not been left to itself for too long.
  [[nodiscard]] std::optional<InertialOdometry::Prediction> believed_imu() const;
  [[nodiscard]] bool imu_may_carry(std::int64_t time_ns) const;
  [[nodiscard]] bool wheels_may_carry() const;
  // Where this frame should be: by the IMU, by wheels that have been borne out, or by the last frames.
  [[nodiscard]] SE3 expected_pose(const MotionModel& motion) const;
  // Whether the IMU contradicts it, or without one the wheels.
  [[nodiscard]] bool motion_objects_to(const Placement& placement) const;

  // The pose of a frame that the images have not placed, if the wheels or the IMU may give it.
  std::optional<UncertainPose> carry(const MotionModel& motion);

  // What a pose that follows from the prediction needs. The longer the pose has been in doubt, the more.
  [[nodiscard]] Trust needed_trust(const MotionModel& motion) const;
  [[nodiscard]] bool accepts(const Placement& placement, Trust needed, bool can_extend_map) const;

  // Hears the wheels and the IMU on a frame that the images have placed. Those that agree get their part in it.
  void weigh(const LocalMap& local_map, const MotionModel& motion, bool has_jumped, Placement& placement);

  // Mapping has moved the camera, by this change of view.
  void note_correction(double change_rad);

  // One of these completes each frame's estimate. Its covariance is that of the fit until then.
  void sign_placed(const Placement& placement, Estimate& estimate);
  void sign_carried(Estimate& estimate);
  void sign_first(bool is_only_map, Estimate& estimate);
  void sign_lost(bool has_started, Estimate& estimate);
  void sign_between_frames(Estimate& estimate) const;

  [[nodiscard]] int frames_unseen() const { return frames_lost_ + frames_blind_; }  // In a row.
  [[nodiscard]] bool is_lost() const { return frames_lost_ > 0; }
  [[nodiscard]] bool has_found_body() const { return !body_.extent().isEmpty(); }
  [[nodiscard]] const OwnBody& body() const { return body_; }
  [[nodiscard]] std::vector<std::string> warnings() const;

 private:
  struct Tally {
    int frames = 0;
    std::int64_t first_ns = 0;

    void add(std::int64_t time_ns) { first_ns = frames++ == 0 ? time_ns : first_ns; }
  };

  void hear_wheels(const LocalMap& local_map, bool has_jumped, Placement& placement);
  void hear_imu(const LocalMap& local_map, const MotionModel& motion, bool has_jumped, const UncertainPose& seen,
                Placement& placement);
  void widen(Estimate& estimate) const;
  void state_beliefs(bool is_placed, Estimate& estimate) const;
  [[nodiscard]] std::string since(int frames, std::int64_t first_ns) const;

  const Setup& setup_;
  InertialOdometry& inertial_;
  WheelOdometry& wheels_;
  Repeats repeats_;
  OwnBody body_;
  Standing right_image_;
  Standing imu_;
  Standing traction_;          // Of the wheels.
  bool is_on_wheels_ = false;  // They carry this frame.
  double usual_right_share_ = 0;

  std::optional<std::int64_t> start_ns_;
  std::int64_t time_ns_ = 0;
  double scene_depth_m_ = 1;
  double misfit_ = 1;  // Of the last fit that had enough matches, in deviations.
  double unrest_rad_ = 0;
  Repeats::Stale stale_;
  bool has_heard_right_image_ = false;
  std::int64_t determined_time_ns_ = 0;  // When the pose was last determined in every direction.
  int frames_lost_ = 0;
  int frames_blind_ = 0;
  Tally stale_images_;
  Tally stale_depths_;
};

}  // namespace plumbline
