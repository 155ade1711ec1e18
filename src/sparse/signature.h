#pragma once

#include "sparse/keyframe.h"

namespace plumbline {

bool has_any_depth(const Features& features);

// Every feature that has depth: one without could not help to verify the candidate that it voted for. A keyframe that
// has none at all is verified by its landmarks, and any of its features may become one.
Signature full_signature_of(const Features& features);

// A few hundred of those, and first the ones that have been recognised before.
Signature brief_signature_of(const Features& features, const PerKind<LandmarkIds>& landmarks, KeyframeId id);

}  // namespace plumbline
