#pragma once

#include <optional>

#include "tracking/motion_model.h"
#include "tracking/placement.h"

namespace plumbline {

// Takes a rolling shutter out of each frame as it is tracked, and finds the readout time meanwhile.
//
// A frame's matches show its sweep, as a shear and a stretch that no pose explains. The readout time is the ratio of
// that to the velocity. It is left at zero until the frames agree on it, so a global shutter is left alone.
class Shutter {
 public:
  // Keeps a reference to the setup.
  explicit Shutter(const Setup& setup) : setup_(setup), readout_s_(setup.readout_s) {}

  [[nodiscard]] double readout_s() const { return readout_s_; }
  [[nodiscard]] std::optional<Measured> found_readout_s() const;

  // For the frame at this time. `motion` is as the frame before has left it, here and below.
  [[nodiscard]] Vector6 expected_sweep(std::int64_t time_ns, const MotionModel& motion) const;

  // Fits the sweep together with the pose, and unrolls the matches to it. Returns the velocity at the frame before,
  // which only now can be told from both sides, or zero.
  Vector6 unroll(std::int64_t time_ns, const MotionModel& motion, const LocalMap& local_map, Placement& placement);

  // The next frame does not continue the last.
  void note_break() { last_.reset(); }
  // Other landmarks have other errors, so sweeps before and after this cannot be compared.
  void note_new_landmarks() { ++map_number_; }

 private:
  // What one frame says of its sweep, whatever its pose.
  struct Evidence {
    Matrix6 information;
    Vector6 weighted_sweep;
    int map_number;
  };
  // Of the last few frames.
  struct Usual {
    Vector6 velocity;
    Vector6 sweep;
    int map_number;
  };
  // Of a least-squares ratio.
  struct Sums {
    double weight = 0;
    double weighted = 0;
  };

  void learn(const Evidence& evidence, const Vector6& velocity, double step_s, double scene_depth_m);

  const Setup& setup_;
  double readout_s_;
  int map_number_ = 0;
  std::optional<Evidence> last_;
  std::optional<Usual> usual_;
  // The errors of neighbouring frames are related, so the deviation comes from how stretches of them differ.
  Sums stretch_;
  double stretch_s_ = 0;
  Sums total_;
  Matrix2 stretch_products_ = Matrix2::Zero();
  int stretches_ = 0;
  int stretches_in_use_ = 0;
};

}  // namespace plumbline
