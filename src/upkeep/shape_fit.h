// Laying one shape on another, and judging whether the two are one place.
#pragma once

#include <optional>

#include "upkeep/shape.h"

namespace plumbline {

// Point-to-plane ICP, from one level down to another. In the directions that the shapes leave open the guess stays.
SE3 fit_shape(const SeenShape& target, const SeenShape& source, SE3 target_from_source, int from_level,
              int to_level = 0);

struct ShapeAgreement {
  int shared = 0;                  // Surfels of the source that lie on the target's.
  double overlap = 0;              // Their share of the smaller shape.
  double gap_m = 0;                // The root mean square of their distances.
  double conflict = 0;             // Of the surface that both could have seen, the share that one has seen to be empty.
  double determination = 0;        // The share of the shared surface that resists the least resisted motion.
  std::optional<double> likeness;  // The correlation of the patterns on the shared surface, if both have them.

  // Nothing speaks against it.
  [[nodiscard]] bool is_consistent() const;
  // Much does. Shapes that share too little are neither.
  [[nodiscard]] bool is_contradicted() const;
  // It is consistent, and the shapes alone hold the pose in every direction.
  [[nodiscard]] bool is_firm() const;
  [[nodiscard]] double merit() const;
};

ShapeAgreement compare_shapes(const SeenShape& target, const SeenShape& source, const SE3& target_from_source);

// How far apart two transforms put the source's surface: the root mean square.
double displacement_m(const SeenShape& source, const SE3& one, const SE3& other);

}  // namespace plumbline
