#pragma once

#include "plumbline/options.h"
#include "plumbline/rig.h"

namespace plumbline {

// The options as they apply to this rig: a stereo rig decides its depth noise, and the defaults of its dense map.
// A single camera turns off what needs depth. Throws an Error if they ask for what the rig cannot do.
Options fitted_to(const Rig& rig, Options options);

}  // namespace plumbline
