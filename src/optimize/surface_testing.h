// For tests: what a depth camera sees of a few planes.
#pragma once

#include <algorithm>
#include <vector>

#include "base/random.h"
#include "features/surface.h"
#include "geometry/depth_noise.h"

namespace plumbline {

inline std::vector<Vector3> corner_planes() { return {{0.35, 0, 0.4}, {-0.35, 0, 0.4}, {0, 1.1, 0.2}}; }

// From inside the planes n · X = 1, with noise and holes.
inline Surface view_of_planes(const Lens& lens, const std::vector<Vector3>& planes, const SE3& camera_from_world,
                              Random& random) {
  const SE3 world_from_camera = camera_from_world.inverse();
  DepthImage depth(lens.pinhole().width, lens.pinhole().height);
  for (int y = 0; y < depth.height(); ++y) {
    for (int x = 0; x < depth.width(); ++x) {
      const Vector3 ray = world_from_camera.rotation * lens.pinhole().backproject(Vector2(x, y), 1);
      double z = INFINITY;
      for (const Vector3& n : planes) {
        if (n.dot(ray) > 0) z = std::min(z, (1 - n.dot(world_from_camera.translation)) / n.dot(ray));
      }
      if (random.uniform() > 0.1) depth(x, y) = z + random.normal(depth_sigma_m(z, {}));
    }
  }
  return make_surface(depth, lens);
}

}  // namespace plumbline
