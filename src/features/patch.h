// Finding a few pixels again in another image. A detector places the same corner a little differently every time;
// aligning the pixels that a landmark was first seen with finds the same point, and needs no detector.
#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "base/image.h"
#include "features/pyramid.h"
#include "features/window.h"
#include "geometry/types.h"

namespace plumbline {

struct Patch {
  static constexpr int size = 16;
  std::array<std::uint8_t, static_cast<std::size_t>(size) * size> pixels{};  // The centre lies between the middle four.
};

inline Pixels pixels_of(const GrayImage& image) { return {image.row(0), image.width(), image.height()}; }

// Beyond the image's border, its outermost pixels are repeated.
Patch cut_patch(const GrayImage& level, const Vector2& centre);

// How a point should look in an image: a window of 8×8 pixels, ready to be aligned.
class Template {
 public:
  static constexpr double max_shift_px = 3;

  // source_from_image takes offsets from the point in the image to offsets in the patch or in the source. A patch may
  // be stretched by up to 2 (1.5 when turned by 45°).
  Template(const Patch& patch, const Matrix2& source_from_image);
  Template(const GrayImage& source, const Vector2& centre, const Matrix2& source_from_image = Matrix2::Identity());

  // False for an edge or a plain surface, and where the source does not cover the window.
  [[nodiscard]] bool is_corner() const { return value_energy_ > 0; }

  // Where the point lies, whatever the gain and offset of the brightness. Nothing is returned where the answer could
  // not be trusted: at the border, too far from the start, or where the image does not look like the template.
  [[nodiscard]] std::optional<Vector2> align(const GrayImage& image, const Vector2& start) const;

  [[nodiscard]] static bool fits(const GrayImage& image, const Vector2& centre);

 private:
  Template(const Pixels& source, const Vector2& centre, const Matrix2& source_from_image);

  WindowModel model_;
  Vector3 means_ = Vector3::Zero();  // Of the model's value, dx and dy.
  double value_energy_ = 0;
  Vector2 gradient_along_value_ = Vector2::Zero();
  Matrix2 inverse_hessian_ = Matrix2::Zero();
};

// Where a point of one image lies in a like one: from the coarsest level, which forgives most, down to `finest_level`.
// Positions are pixels of level 0, and the pyramids are of one shape.
std::optional<Vector2> follow_between(const Pyramid& from, const Vector2& point, const Pyramid& to,
                                      const Vector2& guess, int finest_level);

}  // namespace plumbline
