#include "dense/backprojection.h"

#include "geometry/depth_noise.h"

namespace plumbline {
namespace {

constexpr float jump_sigmas = 2;

}  // namespace

Backprojector::Backprojector(const Lens& lens, const DenseOptions& dense, const DepthOptions& noise)
    : step_(dense.pixel_step),
      range_m_(static_cast<float>(dense.range_m)),
      max_step_per_m_(static_cast<float>(steepest_slope * step_ / lens.pinhole().focal_px())),
      noise_(noise),
      rays_((lens.pinhole().width + step_ - 1) / step_, (lens.pinhole().height + step_ - 1) / step_, Vector2f::Zero()),
      surface_{.points = {rays_.width(), rays_.height(), Vector3f::Zero()},
               .normals = {rays_.width(), rays_.height(), Vector3f::Zero()}} {
  for (int y = 0; y < rays_.height(); ++y) {
    for (int x = 0; x < rays_.width(); ++x) {
      rays_(x, y) = lens.pinhole().backproject(lens.undistort(Vector2(x, y) * step_), 1).head<2>().cast<float>();
    }
  }
}

const SurfaceImage& Backprojector::backproject(const DepthImage& depth) {
  for (int y = 0; y < rays_.height(); ++y) {
    const float* row = depth.row(y * step_);
    for (int x = 0; x < rays_.width(); ++x) {
      const float measured = row[x * step_];
      const float z = measured > 0 && measured <= range_m_ ? measured : 0;
      surface_.points(x, y) = {rays_(x, y).x() * z, rays_(x, y).y() * z, z};
    }
  }
  estimate_normals();
  return surface_;
}

// A point and its four neighbours span four triangles, and the sum of their cross products is the area-weighted normal.
// The cross product is bilinear, so that sum is (right - left) × (below - above), and putting the point itself in the
// place of a neighbour beyond a depth jump removes exactly that neighbour's two triangles. A flying pixel, which hangs
// between two surfaces, has a jump on either side and is left with none.
void Backprojector::estimate_normals() {
  const Image<Vector3f>& points = surface_.points;
  const int last_x = points.width() - 1, last_y = points.height() - 1;
  for (int y = 0; y <= last_y; ++y) {
    const Vector3f* above = points.row(std::max(y - 1, 0));
    const Vector3f* row = points.row(y);
    const Vector3f* below = points.row(std::min(y + 1, last_y));
    Vector3f* normals = surface_.normals.row(y);
    for (int x = 0; x <= last_x; ++x) {
      const Vector3f& point = row[x];
      normals[x].setZero();
      if (point.z() == 0) continue;
      const float jump_m =
          max_step_per_m_ * point.z() + jump_sigmas * static_cast<float>(depth_sigma_m(point.z(), noise_));
      const auto connected = [&](const Vector3f& other) -> Vector3f {
        return other.z() > 0 && std::abs(other.z() - point.z()) < jump_m ? other : point;
      };
      const Vector3f across = connected(row[std::min(x + 1, last_x)]) - connected(row[std::max(x - 1, 0)]);
      const Vector3f sum = across.cross(connected(below[x]) - connected(above[x]));
      if (const float area = sum.norm(); area > 0) normals[x] = sum * (std::copysign(1.0F, -sum.dot(point)) / area);
    }
  }
}

}  // namespace plumbline
