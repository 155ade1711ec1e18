#pragma once

#include <vector>

#include "base/image.h"
#include "geometry/types.h"

namespace plumbline {

// A Gaussian pyramid of the raw image. Detection takes one with fine steps. Following takes *octaves*, with a factor of
// 2, which cost a tenth as much.
class Pyramid {
 public:
  // Level 0 is the image itself. Levels too small to hold a feature are left out. The factor is between 1 and 2.
  Pyramid(GrayImage image, int levels, double scale_factor);

  [[nodiscard]] int levels() const { return static_cast<int>(images_.size()); }
  [[nodiscard]] const GrayImage& image(int level) const { return images_[level]; }

  // The size of a level's pixel in pixels of level 0: scale_factor to the power of the level.
  [[nodiscard]] double scale(int level) const { return scales_[level]; }

  [[nodiscard]] Vector2 to_base(int level, const Vector2& pixel) const {
    return (pixel.array() + 0.5) * scale(level) - 0.5;
  }
  [[nodiscard]] Vector2 from_base(int level, const Vector2& pixel) const {
    return (pixel.array() + 0.5) / scale(level) - 0.5;
  }

 private:
  std::vector<GrayImage> images_;
  std::vector<double> scales_;
};

}  // namespace plumbline
