// Taking things out of a draft, so that what stays is whole.
#pragma once

#include "upkeep/draft.h"

namespace plumbline {

// Their neighbours inherit their edges and all that was anchored to them. Where none is left, that goes too. Returns a
// warning for each place that has.
std::vector<std::string> drop_keyframes(Draft& draft, const std::set<KeyframeId>& doomed);

// Undoes what closing this loop has done: the two passes share no landmark and no edge from there to the next loop, and
// the map springs back. One that only the loop held together falls apart.
void open_loop(Draft& draft, KeyframeId earlier, KeyframeId later);

}  // namespace plumbline
