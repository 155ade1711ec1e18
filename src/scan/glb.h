#pragma once

#include <string>

#include "plumbline/scan.h"

namespace plumbline {

// One mesh, with a primitive and an unlit material for each part: the photographs have their light in them.
std::string encode_glb(const Scan& scan);

}  // namespace plumbline
