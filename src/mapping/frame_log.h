#pragma once

#include <deque>

#include "mapping/self_calibration.h"
#include "plumbline/results.h"
#include "tracking/tracked_frame.h"

namespace plumbline {

// Records the pose of every tracked frame. Each follows a keyframe, and is measured once more against the matured map.
class FrameLog {
 public:
  // Keeps a reference to it.
  explicit FrameLog(const SelfCalibration& calibration) : calibration_(calibration) {}

  // Keeps the frame's matches until it is refined, which happens by itself when too many are waiting.
  void add(const Setup& setup, TrackedFrame frame, Atlas& atlas);

  void forget_matches_from(std::size_t entry) {
    std::erase_if(unrefined_, [&](const Evidence& evidence) { return evidence.entry >= entry; });
  }

  void refine_all(const Setup& setup, Atlas& atlas) { refine_oldest(setup, unrefined_.size(), atlas); }

 private:
  struct Evidence {
    std::size_t entry;  // Of Atlas::frames.
    bool is_keyframe;
    PerKind<Sightings> found;
    std::optional<PoseEdge> depth_edge;
    std::optional<InertialReport> inertial;
    Exposure exposure;
  };

  void refine_oldest(const Setup& setup, std::size_t count, Atlas& atlas);

  // Returns the information of the new pose.
  Matrix6 refine(const ErrorModel& model, const Evidence& evidence, Atlas& atlas) const;

  const SelfCalibration& calibration_;
  std::deque<Evidence> unrefined_;
  bool imu_has_failed_ = false;
};

}  // namespace plumbline
