#pragma once

#include <span>
#include <string>

#include "plumbline/results.h"

namespace plumbline {

// One segment a line, since there may be thousands.
std::string segments_json(std::span<const MapSegment> segments);

}  // namespace plumbline
