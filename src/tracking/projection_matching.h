// Finding landmarks among the detected features of a frame whose pose is roughly known.
#pragma once

#include "features/features.h"
#include "tracking/matches.h"

namespace plumbline {

// Looks for each landmark within the radius, in pixels of its own pyramid level, of where it should appear.
// With a step, it looks only for every n-th.
Matches match_by_projection(const Setup& setup, const Features& features, const PerKind<Landmarks>& landmarks,
                            const SE3& camera_from_world, double radius_px, int step = 1);

// The support if every landmark in view had been found, as far as there are features.
int possible_support(const Matches& matches, const Features& features);

}  // namespace plumbline
