// Relating two views with no guess of the motion between them.
#pragma once

#include <optional>

#include "features/features.h"
#include "geometry/rigid_ransac.h"
#include "sparse/local_map.h"
#include "tracking/setup.h"

namespace plumbline {

// Pairs the points and lines that have depth by their descriptors alone, and finds the motion that most pairs agree
// on. The result is a guess to be verified: a few pairs can agree by chance.
std::optional<RigidFit> relate_views(const Setup& setup, const Features& target, const Features& source);

// The same for a frame and a keyframe of a local map, as the frame's camera_from_world. If either has no depth, the
// frame's keypoints are paired with the landmarks in that keyframe's view instead.
std::optional<SE3> guess_pose(const Setup& setup, const Features& features, const LocalMap& local_map,
                              const View& view);

// The places of those that look alike, in the first list and in the second.
std::vector<std::pair<int, int>> pair_keypoints(const std::vector<Keypoint>& targets,
                                                const std::vector<Keypoint>& sources);

}  // namespace plumbline
