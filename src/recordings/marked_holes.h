#pragma once

#include <optional>
#include <string>

#include "plumbline/frame.h"

namespace plumbline {

// A warning, if this 16-bit depth image marks many pixels with 65535. It expects a view that check_frame has passed.
std::optional<std::string> name_marked_holes(const ImageView& depth);

}  // namespace plumbline
