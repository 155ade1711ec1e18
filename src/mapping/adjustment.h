#pragma once

#include <span>
#include <vector>

#include "optimize/bundle_adjustment.h"
#include "sparse/atlas.h"

namespace plumbline {

// A bundle adjustment problem cut from the atlas, and the way back. It holds copies, so it can be solved anywhere.
class Adjustment {
 public:
  // Moves these keyframes of one map and the landmarks that they see. Other keyframes that see those landmarks hold
  // them in place. For many keyframes, it trims the atlas as it goes.
  Adjustment(const Atlas& atlas, std::span<const KeyframeId> moving);

  BundleSummary solve(const ErrorModel& model, const BundleOptions& options) {
    return adjust_bundle(model, problem_, options);
  }

  [[nodiscard]] const BundleProblem& problem() const { return problem_; }
  [[nodiscard]] BundleProblem& problem() { return problem_; }
  [[nodiscard]] std::span<const KeyframeId> keyframes() const { return keyframes_; }
  [[nodiscard]] std::span<const KeyframeId> moving_keyframes() const { return keyframes().first(moving_); }
  [[nodiscard]] const PerKind<LandmarkIds>& riders() const { return riders_; }

  // Writes the solution to the atlas, and removes the observations that it found to be wrong.
  void apply(Atlas& atlas) const;

  // The same for an adjustment of a region or of a whole map, when mapping has gone on meanwhile. What is gone is
  // passed over, and what is new moves with the keyframe that it came from.
  void apply_late(Atlas& atlas) const;

 private:
  void write_landmarks(Atlas& atlas) const;

  std::size_t moving_;
  BundleProblem problem_;
  KeyframeId newest_ = KeyframeId::none;  // Of the map, when the problem was cut.
  std::vector<KeyframeId> keyframes_;     // One for each view of the problem.
  PerKind<LandmarkIds> landmarks_;        // One for each of its landmarks.
  PerKind<LandmarkIds> riders_;           // Too weakly observed to take part. They move with their first keyframe.
};

}  // namespace plumbline
