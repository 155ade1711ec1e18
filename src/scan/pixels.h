// Reading images between their pixels, and drawing triangles into them. The centre of the first pixel is (0, 0).
#pragma once

#include <algorithm>
#include <array>

#include "base/image.h"
#include "geometry/types.h"

namespace plumbline {

inline Vector3f to_levels(const Rgb& rgb) { return {1.0F * rgb[0], 1.0F * rgb[1], 1.0F * rgb[2]}; }

inline Rgb to_rgb(const Vector3f& levels) {
  const auto rounded = [](float level) { return static_cast<std::uint8_t>(std::clamp(level + 0.5F, 0.0F, 255.0F)); };
  return {rounded(levels[0]), rounded(levels[1]), rounded(levels[2])};
}

// Each pixel is the mean of a square of this side.
ColourImage shrink(const ColourImage& image, int factor);
inline Vector2f in_shrunk(const Vector2f& pixel, int factor) { return (pixel.array() + 0.5F) / factor - 0.5F; }

// Beyond the image both repeat its border. Catmull-Rom's cubic keeps the fine print that a linear one would blur.
Vector3f sample_linear(const ColourImage& image, const Vector2f& pixel);
Vector3f sample_cubic(const ColourImage& image, const Vector2f& pixel);

// About how many pixels the image's edges are wide, in the direction in which they are widest: 2 or 3 in a sharp image.
float edge_width_px(const ColourImage& image);

// Calls visit(x, y, weights of the corners) for the pixels within a triangle, or at most `margin_px` beyond each side.
template <class Visit>
void rasterise(const std::array<Vector2f, 3>& corners, int width, int height, float margin_px, const Visit& visit) {
  constexpr float min_double_area = 1e-4F;
  const Vector2f low = corners[0].cwiseMin(corners[1]).cwiseMin(corners[2]).array() - margin_px;
  const Vector2f high = corners[0].cwiseMax(corners[1]).cwiseMax(corners[2]).array() + margin_px;
  const Vector2f a = corners[1] - corners[0], b = corners[2] - corners[0];
  const float double_area = a.x() * b.y() - a.y() * b.x();
  if (std::abs(double_area) < min_double_area) return;
  const Vector3f by_x = Vector3f(a.y() - b.y(), b.y(), -a.y()) / double_area;
  const Vector3f by_y = Vector3f(b.x() - a.x(), -b.x(), a.x()) / double_area;
  const Vector3f least = -margin_px * (by_x.cwiseAbs() + by_y.cwiseAbs()).array() - 1e-5F;
  const int left = std::max(0, static_cast<int>(low.x())), right = std::min(width - 1, static_cast<int>(high.x()));
  const int top = std::max(0, static_cast<int>(low.y())), bottom = std::min(height - 1, static_cast<int>(high.y()));
  for (int y = top; y <= bottom; ++y) {
    const Vector3f in_row = Vector3f::UnitX() + (y - corners[0].y()) * by_y;
    for (int x = left; x <= right; ++x) {
      const Vector3f weights = in_row + (x - corners[0].x()) * by_x;
      if (weights[0] >= least[0] && weights[1] >= least[1] && weights[2] >= least[2]) visit(x, y, weights);
    }
  }
}

}  // namespace plumbline
