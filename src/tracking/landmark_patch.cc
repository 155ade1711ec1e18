#include "tracking/landmark_patch.h"

#include <cmath>

namespace plumbline {
namespace {

Matrix2 image_from_patch_of(const Lens& lens, const Landmark<Points>& landmark, const SE3& camera_from_world) {
  const Vector3 point = camera_from_world * landmark.in_world;
  return lens.raw_from_ideal(lens.pinhole().project(point)) * lens.pinhole().project_jacobian(point) *
         camera_from_world.rotation * landmark.world_from_patch.cast<double>();
}

int level_nearest_to(const Pyramid& pyramid, double scale) {
  int level = 0;
  while (level + 1 < pyramid.levels() && square(scale) > pyramid.scale(level) * pyramid.scale(level + 1)) ++level;
  return level;
}

}  // namespace

std::shared_ptr<const Patch> cut_patch(const Lens& lens, const Pyramid& pyramid, const Keypoint& keypoint) {
  const int level = keypoint.level;
  const Vector2 centre = pyramid.from_base(level, lens.distort(keypoint.pixel.cast<double>()));
  return std::make_shared<const Patch>(cut_patch(pyramid.image(level), centre));
}

WarpedPatch::WarpedPatch(const Lens& lens, const Pyramid& pyramid, const Landmark<Points>& landmark,
                         const SE3& camera_from_world)
    : WarpedPatch(lens, pyramid, *landmark.patch, image_from_patch_of(lens, landmark, camera_from_world)) {}

WarpedPatch::WarpedPatch(const Lens& lens, const Pyramid& pyramid, const Patch& patch, const Matrix2& image_from_patch)
    : lens_(lens),
      pyramid_(pyramid),
      scale_(std::sqrt(std::abs(image_from_patch.determinant()))),
      level_(level_nearest_to(pyramid, scale_)),
      look_(patch, image_from_patch.inverse() * pyramid.scale(level_)) {}

std::optional<Vector2> WarpedPatch::find_near(const Vector2& pixel) const {
  const std::optional<Vector2> aligned = look_.align(pyramid_.image(level_), on_level(pixel));
  return aligned ? std::optional(lens_.undistort(pyramid_.to_base(level_, *aligned))) : std::nullopt;
}

void refine_matches(const Lens& lens, const Pyramid& pyramid, const Landmarks<Points>& landmarks,
                    const SE3& camera_from_world, std::span<Match<Points>> matches) {
  for (auto& [landmark, measurement, feature] : matches) {
    if (!landmarks[landmark].patch) continue;
    const WarpedPatch patch(lens, pyramid, landmarks[landmark], camera_from_world);
    if (const std::optional<Vector2> pixel = patch.find_near(measurement.pixel.cast<double>()))
      measurement.pixel = pixel->cast<float>();
  }
}

}  // namespace plumbline
