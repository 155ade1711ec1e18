// Where one shape lies in another. A wrong answer is far worse than none.
#pragma once

#include <optional>

#include "dense/upright.h"
#include "upkeep/shape_fit.h"

namespace plumbline {

struct ShapeMatch {
  SE3 target_from_source;
  ShapeAgreement agreement;
};

// What is known of a transform beforehand.
struct RoughPose {
  SE3 target_from_source;
  Vector3 pivot = Vector3::Zero();  // In the source's frame: the point whose position is known best.
  double error_m = 0.5;
  double error_rad = 0.26;

  // With some room for a guess that is worse than it claims to be.
  [[nodiscard]] bool allows(const SE3& other) const;
};

// Both give a firm match, and only if no other comes close to it.

std::optional<ShapeMatch> match_shape_near(const SeenShape& target, const SeenShape& source, const RoughPose& rough);

// Tries every heading about the two shapes' up. With no guess to go by, the patterns on them have to agree too.
std::optional<ShapeMatch> match_shape_anywhere(const SeenShape& target, const Vector3& target_up,
                                               const SeenShape& source, const Vector3& source_up);

Upright upright_of(const SeenShape& shape, const std::optional<Vector3>& gravity);

}  // namespace plumbline
