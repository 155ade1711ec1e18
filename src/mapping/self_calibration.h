#pragma once

#include <map>

#include "mapping/adjustment.h"
#include "optimize/lens_change.h"
#include "tracking/tracked_frame.h"

namespace plumbline {

// Keeps the map in step with a calibration that is found while it is made, and estimates the right camera's turn.
//
// A keyframe's features were corrected with what was known at the time, and never change. Each adjustment is told what
// they still lack.
class SelfCalibration {
 public:
  // Keeps references to both.
  SelfCalibration(const Setup& setup, Atlas& atlas) : setup_(setup), atlas_(atlas), readout_s_(setup.readout_s) {}

  // Takes each tracked frame, in order.
  void add(const TrackedFrame& frame);

  // For any adjustment of this atlas, before it is solved.
  void prepare(Adjustment& adjustment) const;

  // For the solved adjustment around a new keyframe. If that shows the right camera to have turned, it is solved again.
  void check_right_camera(Adjustment& adjustment);

  // For the prepared adjustment of a whole map, and for its solution: it solves for what has proved to differ.
  void set_free(Adjustment& adjustment) const;
  void adopt(const Adjustment& adjustment);

  // After an adjustment has been applied: the landmarks that had no part in it follow their first observation.
  void correct_riders(const Adjustment& adjustment);

  // What a frame's measurements still lack.
  [[nodiscard]] Correction lack_of(const Exposure& exposure) const;

  // Against a lens that was guessed. None until the final adjustment.
  [[nodiscard]] LensChange lens() const;

  // As the front end should take it.
  [[nodiscard]] const Vector3& right_turn_rad() const { return right_turn_rad_; }
  [[nodiscard]] double readout_s() const { return readout_s_; }
  void report(FoundCalibration& found) const;

 private:
  struct Shot {
    Exposure exposure;
    Correction given_to_riders;
    std::optional<double> own_yaw_rad;  // Of a keyframe from before the right camera was knocked.
  };

  // Of measurements that agree, each with less weight the older it is.
  struct Mean {
    double weight = 0;
    double weighted = 0;

    void add(const Measured& measured);
    [[nodiscard]] Measured get() const { return {weighted / weight, 1 / std::sqrt(weight)}; }
  };

  void add(const EpipolarFit& fit, const Vector3& turn_in_use_rad);
  [[nodiscard]] Correction lack_of(const Shot& shot) const;
  [[nodiscard]] Matrix3 turn_axes() const;  // The baseline, the yaw's axis, and about the optical axis.
  void use_turn(int axis, double turn_rad);
  void report_lens(FoundCalibration& found) const;

  const Setup& setup_;
  Atlas& atlas_;
  std::map<KeyframeId, Shot> shots_;          // Of this recording's keyframes.
  KeyframeId last_frame_ = KeyframeId::none;  // If it was a keyframe.
  double readout_s_;
  std::optional<Measured> adjusted_readout_s_;
  std::array<Measured, LensChange::count> lens_;
  Vector3 right_turn_rad_ = Vector3::Zero();
  std::array<Mean, 3> turns_;  // About each of the axes.
  int yaw_checks_ = 0;
  int eager_yaw_checks_ = 4;
};

}  // namespace plumbline
