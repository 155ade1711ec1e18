#pragma once

#include "sparse/keyframe.h"

namespace plumbline {

// Every feature that has depth. One without could not help to verify the candidate that it voted for.
Signature full_signature_of(const Features& features);

// A few hundred of those, and first the ones that have been recognised before.
Signature brief_signature_of(const Features& features, const PerKind<LandmarkIds>& landmarks, KeyframeId id);

}  // namespace plumbline
