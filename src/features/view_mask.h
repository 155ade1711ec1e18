#pragma once

#include "features/features.h"

namespace plumbline {

// The part of an image that is ignored, such as the robot's own body, and how far the rest is from it.
class ViewMask {
 public:
  static constexpr int cell_px = 4;

  // The pixels of a mask that are zero.
  explicit ViewMask(const Mask& mask);
  // A cell that is not zero is hidden.
  explicit ViewMask(const GrayImage& hidden_cells);
  static GrayImage no_cells(int width_px, int height_px);

  [[nodiscard]] GrayImage hidden_cells() const;

  // Whether anything within about this distance of a raw pixel is hidden.
  [[nodiscard]] bool hides(const Vector2& raw, double radius_px = 0) const;

  // Whether a window of this scale, or a line, touches a hidden part. These take ideal pixels.
  [[nodiscard]] bool hides_point(const Lens& lens, const Vector2& pixel, double scale) const;
  [[nodiscard]] bool hides_line(const Lens& lens, const Segment2& pixels) const;

  void erase(Surface& surface) const;
  void erase(DepthImage& depth) const;

 private:
  GrayImage clearances_;  // In cells, along the axes and the diagonals.
};

}  // namespace plumbline
