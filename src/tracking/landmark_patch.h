// A landmark's patch pins all its observations to one spot on the surface, so nothing drifts from frame to frame.
#pragma once

#include <memory>

#include "features/pyramid.h"
#include "tracking/matches.h"

namespace plumbline {

// Cut on the keypoint's own pyramid level.
std::shared_ptr<const Patch> cut_patch(const Lens& lens, const Pyramid& pyramid, const Keypoint& keypoint);

// A landmark's patch as a camera should see it, on the level of a pyramid that shows as much detail.
class WarpedPatch {
 public:
  // Needs a landmark that has a patch, and is in front of the camera. Keeps references to the lens and the pyramid.
  WarpedPatch(const Lens& lens, const Pyramid& pyramid, const Landmark<Points>& landmark, const SE3& camera_from_world);

  // Whether it could be found at all around an ideal pixel.
  [[nodiscard]] bool is_findable_at(const Vector2& pixel) const {
    return look_.is_corner() && Template::fits(pyramid_.image(level_), on_level(pixel));
  }

  // The ideal pixel near this one at which it fits best.
  [[nodiscard]] std::optional<Vector2> find_near(const Vector2& pixel) const;

  // The size of its pixels in the image.
  [[nodiscard]] double scale() const { return scale_; }

 private:
  WarpedPatch(const Lens& lens, const Pyramid& pyramid, const Patch& patch, const Matrix2& image_from_patch);
  [[nodiscard]] Vector2 on_level(const Vector2& pixel) const {
    return pyramid_.from_base(level_, lens_.distort(pixel));
  }

  const Lens& lens_;
  const Pyramid& pyramid_;
  double scale_;
  int level_;
  Template look_;
};

// Moves the measurement of each detected keypoint to where its landmark's patch fits best.
void refine_matches(const Lens& lens, const Pyramid& pyramid, const Landmarks<Points>& landmarks,
                    const SE3& camera_from_world, std::span<Match<Points>> matches);

}  // namespace plumbline
