#pragma once

#include "base/depth_reader.h"
#include "geometry/camera.h"
#include "geometry/se3.h"

namespace plumbline {

// A small planar piece of what the depth camera saw, in the colour camera's frame.
struct Facet {
  // So many of the lowest bits of a position are zero. The rest resolve 1 mm at 4 m, and store in a third of the room.
  static constexpr int spare_bits = 11;

  Vector3f position = Vector3f::Zero();
  Vector3f normal = Vector3f::Zero();  // Towards the camera. Zero where the surface is not smooth.

  [[nodiscard]] bool has_position() const { return position.z() > 0; }
  [[nodiscard]] bool has_normal() const { return normal != Vector3f::Zero(); }
};

// A depth image averaged down to a few thousand facets: little enough to keep with every keyframe and to align in a
// fraction of a millisecond.
struct Surface {
  Image<Facet> facets;
  int cell_px = 1;        // Raw pixels along the side of a facet.
  SE3 depth_from_colour;  // The camera's motion between taking its two images.

  // The facet on the ray through a point, if it has a position.
  [[nodiscard]] const Facet* facet_towards(const Vector3& point, const Lens& lens) const;

  // Zero if nothing was measured.
  [[nodiscard]] double median_depth_m() const;
};

// From the positions around each facet.
void fit_normals(Image<Facet>& facets);

Surface make_surface(const DepthReader& depth, const Lens& lens, const SE3& depth_from_colour = {});

}  // namespace plumbline
