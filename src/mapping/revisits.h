// What depth says about keyframes that see one place and share few of its landmarks.
#pragma once

#include "mapping/adjustment.h"
#include "tracking/setup.h"

namespace plumbline {

// Adds an edge to the problem for each such pair whose surfaces agree. Features are seldom found again from another
// side or on a plain wall, and without these edges two visits would put that wall in two places. It trims the atlas as
// it goes.
void add_revisit_edges(const Setup& setup, const Atlas& atlas, Adjustment& adjustment);

}  // namespace plumbline
