// 16-bit depth without loss.
#pragma once

#include <span>

#include "store/blob.h"

namespace plumbline::stored {

// Noise grows with depth, so the errors of prediction are sorted by the depth before them. zstd then finds a code for
// each range.
std::string sorted_errors_of(std::span<const std::uint16_t> units, int width);
std::vector<std::uint16_t> from_sorted_errors(Reader& row, int width, int height);

}  // namespace plumbline::stored
