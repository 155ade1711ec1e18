// Rays from the camera's centre against solids, a bundle at a time, so that the loops vectorise.
#pragma once

#include <array>
#include <limits>

#include "sim/scene.h"

namespace plumbline {

// One smooth piece of a solid: a box's pair of opposite faces, a cylinder's side or its caps, a sphere.
struct SmoothPiece {
  static constexpr int none = -1;
  static constexpr int id(int solid, int face) { return solid * 4 + face; }
  static constexpr int solid_of(int id) { return id == none ? none : id / 4; }
  // A flat face has the number of the axis that it is normal to.
  static constexpr int face_of(int id) { return id % 4; }
};

// Rays (x, y, 1) in the camera's frame, and the nearest hit of each so far.
struct RayBundle {
  static constexpr int capacity = 256;

  void forget_hits() {
    std::fill_n(depth_m.begin(), size, std::numeric_limits<float>::infinity());
    std::fill_n(surface.begin(), size, SmoothPiece::none);
  }

  int size = 0;
  std::array<float, capacity> x, y, depth_m;
  std::array<int, capacity> surface;
};

struct Shading {
  Radiance colour;
  float incidence_cosine;
};

// A solid as one camera sees it.
class PlacedSolid {
 public:
  PlacedSolid(const Solid& solid, const SE3& world_from_camera);

  [[nodiscard]] std::uint16_t object() const { return solid_->object; }

  // No part of the solid has a smaller depth.
  [[nodiscard]] float nearest_m() const { return centre_.z() - half_axes_.row(2).cwiseAbs().sum(); }

  // False only if no ray with its x and y in this rectangle can hit.
  [[nodiscard]] bool may_cover(const Eigen::AlignedBox2f& rays) const;

  // Records the hits that are nearer than the bundle's, under this number for the solid.
  void intersect(RayBundle& rays, int number) const;

  // Of a hit. `pixel_size` is the change of the ray's x and y from one pixel to the next.
  [[nodiscard]] Shading shade(int face, const Vector2f& ray, float depth_m, const Vector2f& pixel_size) const;

 private:
  [[nodiscard]] Shading shade_curved(const Vector2f& ray, float depth_m, const Vector2f& pixel_size) const;

  const Solid* solid_;
  // In the solid's frame.
  Eigen::Matrix3f solid_from_camera_;
  Vector3f origin_;
  Vector3f half_size_;
  Vector3f light_;
  // In the camera's frame: the bounding box.
  Vector3f centre_;
  Eigen::Matrix3f half_axes_;
};

}  // namespace plumbline
