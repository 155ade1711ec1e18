#pragma once

#include "optimize/term.h"

namespace plumbline {

// How a lens differs from the one that was guessed: it shows the ray (x, y, 1) where that one would show
// (m x + shift_x, m y + shift_y, 1), with m = 1 + zoom + bulge r² + rim r⁴ and r² = x² + y².
struct LensChange {
  enum Part { zoom, bulge, rim, shift_x, shift_y, count };
  std::array<double, count> parts{};

  [[nodiscard]] bool is_none() const { return parts == decltype(parts){}; }

  // The point that the guessed lens would show at the same pixel.
  [[nodiscard]] Vector3 apparent(const Vector3& point) const;

  // How that moves with each part, and with the point.
  static Matrix<3, count> apparent_by_change(const Vector3& point);
  [[nodiscard]] Matrix3 apparent_by_point(const Vector3& point) const;

  // The ideal pixel of the ray that this lens shows at a pixel.
  [[nodiscard]] Vector2 straightened(const Pinhole& pinhole, const Vector2& pixel) const;

 private:
  [[nodiscard]] double factor_at(double radius2) const;
  [[nodiscard]] Vector2 shift() const { return {parts[shift_x], parts[shift_y]}; }
};

}  // namespace plumbline
