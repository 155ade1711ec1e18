#pragma once

#include <vector>

#include "base/image.h"
#include "geometry/camera.h"
#include "geometry/se3.h"

namespace plumbline {

// Turns a depth camera's images into those that it would take from the colour camera's place, through that one's lens.
// Each depth pixel is drawn as the patch that it covers there, and the nearest surface wins. What only the colour
// camera sees has no depth.
class DepthRegistration {
 public:
  DepthRegistration(const Camera& depth, const Camera& colour, const Pose& colour_from_depth);

  [[nodiscard]] DepthImage apply(const DepthImage& depth) const;

 private:
  struct Ray {
    Vector3f at_unit_depth;  // In the colour camera's axes.
    Vector2f reach_px;       // Half the size of the patch.
  };

  Lens colour_;
  Vector3f depth_origin_;
  std::vector<Ray> rays_;
};

}  // namespace plumbline
