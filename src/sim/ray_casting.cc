#include "sim/ray_casting.h"

#include <algorithm>
#include <bit>

namespace plumbline {
namespace {

// Brightness is ambient + light · normal, the same from every viewpoint. The light's components differ, so that the
// three faces at any corner do too.
constexpr float ambient = 0.83F;
constexpr std::array<double, 3> light_in_world{0.11, -0.045, 0.19};

// The depths between which a ray is inside something.
struct Interval {
  float enter;
  float leave;
};

// These take values, not references as std::min and std::max do, which lets the compiler vectorise them.
float smaller(float a, float b) { return a < b ? a : b; }
float larger(float a, float b) { return a > b ? a : b; }

Interval in_slab(float origin, float direction, float half_size) {
  const float inverse = 1 / direction;
  const float a = (-half_size - origin) * inverse, b = (half_size - origin) * inverse;
  return {smaller(a, b), larger(a, b)};
}

// Measuring from the closest approach avoids the cancellation in the usual discriminant. A miss leaves before it
// enters.
inline Interval in_ball(const std::array<float, 3>& origin, const std::array<float, 3>& direction, float radius) {
  const auto [x, y, z] = direction;
  const float inverse = 1 / (x * x + y * y + z * z + 1e-20F);
  const float closest = -(origin[0] * x + origin[1] * y + origin[2] * z) * inverse;
  const float slack = radius * radius - square(origin[0] + closest * x) - square(origin[1] + closest * y) -
                      square(origin[2] + closest * z);
  const float half = std::copysign(std::sqrt(std::abs(slack) * inverse), slack);
  return {closest - half, closest + half};
}

struct Crossing {
  Interval inside;
  int face;  // By which the ray enters.
};

template <class T>
T select(unsigned mask, T if_set, T if_clear) {
  return std::bit_cast<T>((std::bit_cast<unsigned>(if_set) & mask) | (std::bit_cast<unsigned>(if_clear) & ~mask));
}

template <class Cross>
void keep_nearest(RayBundle& rays, const Eigen::Matrix3f& solid_from_camera, int number, Cross cross) {
  std::array<float, 9> m;
  std::copy_n(solid_from_camera.data(), m.size(), m.begin());
  const int size = rays.size;
  for (int i = 0; i < size; ++i) {
    const float x = rays.x[i], y = rays.y[i], before = rays.depth_m[i];
    const auto [inside, face] =
        cross(m[0] * x + m[3] * y + m[6], m[1] * x + m[4] * y + m[7], m[2] * x + m[5] * y + m[8]);
    // A mask keeps the loop free of branches.
    const auto bit = [](bool condition) { return static_cast<unsigned>(condition); };
    const unsigned hit = 0U - (bit(inside.enter <= inside.leave) & bit(inside.enter > 0) & bit(inside.enter < before));
    rays.depth_m[i] = select(hit, inside.enter, before);
    rays.surface[i] = select(hit, SmoothPiece::id(number, face), rays.surface[i]);
  }
}

float component(const Eigen::RowVector3f& axis, const Vector2f& ray) {
  return axis.x() * ray.x() + axis.y() * ray.y() + axis.z();
}

// A step of one pixel changes the ray d by s, which moves its hit within the tangent plane by s - d (n · s) / (n · d)
// for each metre of depth. This is how far that is along an axis a, given the ratio (a · d) / (n · d).
float spread(const Eigen::RowVector3f& axis, const Eigen::RowVector3f& normal, float ratio,
             const Vector2f& pixel_size) {
  return std::sqrt(square(pixel_size.x() * (axis.x() - ratio * normal.x())) +
                   square(pixel_size.y() * (axis.y() - ratio * normal.y())));
}

std::array<float, 3> to_array(const Vector3f& vector) { return {vector.x(), vector.y(), vector.z()}; }

}  // namespace

PlacedSolid::PlacedSolid(const Solid& solid, const SE3& world_from_camera)
    : solid_(&solid), half_size_(solid.half_size_m.cast<float>()) {
  const SE3 solid_from_camera = solid.world_from_solid.inverse() * world_from_camera;
  if (solid.shape != Shape::box) half_size_.y() = half_size_.x();
  if (solid.shape == Shape::sphere) half_size_.z() = half_size_.x();
  solid_from_camera_ = solid_from_camera.rotation.cast<float>();
  origin_ = solid_from_camera.translation.cast<float>();
  light_ = (solid.world_from_solid.rotation.transpose() * Vector3(light_in_world.data())).cast<float>();
  centre_ = -solid_from_camera_.transpose() * origin_;
  half_axes_ = solid_from_camera_.transpose() * half_size_.asDiagonal();
}

bool PlacedSolid::may_cover(const Eigen::AlignedBox2f& rays) const {
  for (int axis = 0; axis < 2; ++axis) {
    const auto beyond = [&](float slope, float side) {
      const float reach = (half_axes_.row(axis) - slope * half_axes_.row(2)).cwiseAbs().sum();
      return side * (centre_[axis] - slope * centre_.z()) > reach;
    };
    if (beyond(rays.min()[axis], -1) || beyond(rays.max()[axis], 1)) return false;
  }
  return centre_.z() + half_axes_.row(2).cwiseAbs().sum() > 0;
}

void PlacedSolid::intersect(RayBundle& rays, int number) const {
  const std::array<float, 3> origin = to_array(origin_), half = to_array(half_size_);
  switch (solid_->shape) {
    case Shape::box:
      return keep_nearest(rays, solid_from_camera_, number, [=](float x, float y, float z) {
        const Interval a = in_slab(origin[0], x, half[0]), b = in_slab(origin[1], y, half[1]),
                       c = in_slab(origin[2], z, half[2]);
        const float sides = larger(a.enter, b.enter);
        const int by_z = static_cast<int>(c.enter > sides), by_y = static_cast<int>(b.enter > a.enter) * (1 - by_z);
        return Crossing{{larger(sides, c.enter), smaller(smaller(a.leave, b.leave), c.leave)}, by_y + 2 * by_z};
      });
    case Shape::cylinder:
      return keep_nearest(rays, solid_from_camera_, number, [=](float x, float y, float z) {
        const Interval side = in_ball({origin[0], origin[1], 0}, {x, y, 0}, half[0]),
                       caps = in_slab(origin[2], z, half[2]);
        return Crossing{{larger(side.enter, caps.enter), smaller(side.leave, caps.leave)},
                        2 * static_cast<int>(caps.enter > side.enter)};
      });
    case Shape::sphere:
      return keep_nearest(rays, solid_from_camera_, number,
                          [=](float x, float y, float z) { return Crossing{in_ball(origin, {x, y, z}, half[0]), 0}; });
  }
}

Shading PlacedSolid::shade(int face, const Vector2f& ray, float depth_m, const Vector2f& pixel_size) const {
  if (solid_->shape != Shape::box && face != 2) return shade_curved(ray, depth_m, pixel_size);
  const auto [u, v] = face_axes(face);
  const auto along = [&](int axis) { return component(solid_from_camera_.row(axis), ray); };
  const float slant = along(face);
  const auto footprint = [&](int axis) {
    return depth_m *
           spread(solid_from_camera_.row(axis), solid_from_camera_.row(face), along(axis) / slant, pixel_size);
  };
  const Vector2f place(origin_[u] + depth_m * along(u), origin_[v] + depth_m * along(v));
  const float brightness = ambient + (slant < 0 ? light_[face] : -light_[face]);
  return {albedo(solid_->material, face, place, {footprint(u), footprint(v)}) * brightness,
          std::abs(slant) / std::sqrt(1 + ray.squaredNorm())};
}

// The material is wrapped around the z axis.
Shading PlacedSolid::shade_curved(const Vector2f& ray, float depth_m, const Vector2f& pixel_size) const {
  const Vector3f direction = solid_from_camera_ * Vector3f(ray.x(), ray.y(), 1);
  const Vector3f point = origin_ + depth_m * direction;
  const Vector3f normal = Vector3f(point.x(), point.y(), solid_->shape == Shape::sphere ? point.z() : 0).normalized();
  const float slant = std::min(normal.dot(direction), -1e-3F);
  const auto footprint = [&](const Vector3f& axis) {
    return depth_m * spread(axis.transpose() * solid_from_camera_, normal.transpose() * solid_from_camera_,
                            axis.dot(direction) / slant, pixel_size);
  };
  const Vector2f place(half_size_.x() * std::atan2(point.y(), point.x()), point.z());
  const Vector3f around = Vector3f(-point.y(), point.x(), 0).normalized();
  return {albedo(solid_->material, 0, place, {footprint(around), footprint(Vector3f::UnitZ())}) *
              (ambient + light_.dot(normal)),
          -slant / direction.norm()};
}

}  // namespace plumbline
