#pragma once

#include "features/surface.h"
#include "optimize/pose_term.h"

namespace plumbline {

struct SurfaceAlignment {
  // A depth camera's errors are mostly slow warps of the whole image, so many facets are worth one independent sample.
  static constexpr double facets_per_sample = 30;

  // The information is zero, and the initial value is kept, in the directions that the shapes leave open.
  UncertainPose current_from_reference;
  int agreeing = 0;      // Facets of the reference that the current view confirms,
  int seen_through = 0;  // that it shows to be empty space,
  int hidden = 0;        // and that it has something in front of.

  [[nodiscard]] bool has_overlap() const;

  // Whether the two show the same scene, give or take a passer-by.
  [[nodiscard]] bool is_consistent() const;
};

// Point-to-plane ICP with projective association.
SurfaceAlignment align_surfaces(const Surface& current, const Surface& reference, const SE3& current_from_reference,
                                const Lens& lens, const DepthOptions& noise);

}  // namespace plumbline
