// A phone stores its pictures as the sensor lies, with a note of how to turn them.
#pragma once

#include <array>

#include "io/image_file.h"

namespace plumbline {

// One of the eight ways to lay a picture down. A stored pixel (x, y) is shown at (a x + c y, b x + d y), up to a shift.
struct Orientation {
  int a = 1, b = 0, c = 0, d = 1;

  // The nearest one to the upper left four entries of a display matrix (ISO/IEC 14496-12), in any unit.
  static Orientation nearest_to(const std::array<double, 4>& abcd);

  [[nodiscard]] bool swaps_sides() const { return a == 0; }
  [[nodiscard]] DecodedImage shown(DecodedImage stored) const;
};

}  // namespace plumbline
