// Landmarks that were found in a frame. Following a patch, following an edge and matching a descriptor all give the
// same values, and the fit cannot tell which did.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "optimize/pose_refinement.h"
#include "sparse/landmark.h"
#include "tracking/setup.h"

namespace plumbline {

template <class Kind>
struct Match {
  int landmark;  // Its place in the list that was searched.
  Measurement<Kind> measurement;
  int feature = -1;  // Only for one that was detected.
};

template <class Kind>
struct MatchList {
  std::vector<Match<Kind>> found;  // No landmark and no feature appears twice.
  std::vector<int> expected;       // The landmarks that were looked for, found or not.
};

using Matches = PerKind<MatchList>;

PoseProblem pose_problem_of(const PerKind<Landmarks>& landmarks, const SE3& camera_from_world,
                            std::span<const UncertainPose> priors, const Matches& matches);

// Refines the pose from the matches and the priors, and drops the matches that disagree with the result.
PoseFit fit_matches(const Setup& setup, const PerKind<Landmarks>& landmarks, const SE3& camera_from_world,
                    std::span<const UncertainPose> priors, Matches& matches);

// Whether a camera there sees a landmark from about the side that it is known from.
template <class Kind>
bool faces(const Landmark<Kind>& landmark, const Vector3& camera_in_world) {
  constexpr double min_view_cosine = 0.5;
  const Vector3 ray = centre_of(landmark.in_world) - camera_in_world;
  const double along = ray.dot(landmark.view_direction.template cast<double>());
  return along >= 0 && square(along) >= square(min_view_cosine) * ray.squaredNorm();
}

// The part of a line that is inside the frustum, in ideal pixels, if that is long enough to be found.
std::optional<Segment2> project_visible(const Setup& setup, const Segment3& in_camera);

}  // namespace plumbline
