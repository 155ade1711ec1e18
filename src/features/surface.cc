#include "features/surface.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <vector>

#include "base/median.h"

namespace plumbline {
namespace {

constexpr double facets_per_image = 3000;

// Depth may change this much faster than the lateral position before it counts as a jump: a slant of about 80°.
constexpr float max_depth_slope = 6;

// On a plane, inverse depth is linear in the pixel, so the mean of (u, v, 1/z) lies on it whichever pixels are missing.
Vector3f average_cell(const DepthReader& depth, const Lens& lens, int left, int top, int cell_px) {
  const int step = std::max(1, cell_px / 4);
  float sum_x = 0, sum_y = 0, sum_inverse = 0, nearest = INFINITY, farthest = 0;
  int samples = 0, valid = 0;
  for (int y = top; y < top + cell_px; y += step) {
    for (int x = left; x < left + cell_px; x += step, ++samples) {
      const float z = depth(x, y);
      if (z <= 0) continue;
      ++valid;
      sum_x += x;
      sum_y += y;
      sum_inverse += 1 / z;
      nearest = std::min(nearest, z);
      farthest = std::max(farthest, z);
    }
  }
  const Pinhole& pinhole = lens.pinhole();
  if (2 * valid < samples || farthest - nearest > max_depth_slope * nearest * cell_px / pinhole.focal_px())
    return {0, 0, 0};
  return pinhole.backproject(lens.undistort(Vector2(sum_x, sum_y) / valid), valid / sum_inverse).cast<float>();
}

Vector3f normal_at(const Image<Facet>& facets, int x, int y) {
  const Facet &centre = facets(x, y), &left = facets(x - 1, y), &right = facets(x + 1, y), &up = facets(x, y - 1),
              &down = facets(x, y + 1);
  for (const Facet* facet : {&centre, &left, &right, &up, &down}) {
    if (!facet->has_position()) return {0, 0, 0};
  }
  const Vector3f across = right.position - left.position, along = down.position - up.position;
  Vector3f normal = across.cross(along).normalized();
  if (normal.dot(centre.position) > 0) normal = -normal;

  // At a crease or a jump the centre stands off the plane of its neighbours, or that plane is seen edge on.
  constexpr float max_bend = 0.15F;
  const auto is_bent = [&](const Facet& a, const Facet& b) {
    const float offset = normal.dot(0.5F * (a.position + b.position) - centre.position);
    return square(offset) > square(max_bend) * (a.position - b.position).squaredNorm();
  };
  const bool is_edge_on = -normal.dot(centre.position) * max_depth_slope < centre.position.norm();
  return is_bent(left, right) || is_bent(up, down) || is_edge_on ? Vector3f::Zero() : normal;
}

float without_spare_bits(float value) {
  constexpr std::uint32_t unit = 1U << Facet::spare_bits;
  return std::bit_cast<float>((std::bit_cast<std::uint32_t>(value) + unit / 2) & ~(unit - 1));
}

}  // namespace

// Never inlined, so that every caller gets the same bits.
[[gnu::noinline]] void fit_normals(Image<Facet>& facets) {
  for (Facet& facet : facets.pixels()) facet.normal.setZero();
  for (int y = 1; y + 1 < facets.height(); ++y) {
    for (int x = 1; x + 1 < facets.width(); ++x) facets(x, y).normal = normal_at(facets, x, y);
  }
}

Surface make_surface(const DepthReader& depth, const Lens& lens, const SE3& depth_from_colour) {
  const int cell_px = std::max(1L, std::lround(std::sqrt(depth.width() * depth.height() / facets_per_image)));
  Image<Facet> facets(depth.width() / cell_px, depth.height() / cell_px);
  const SE3 colour_from_depth = depth_from_colour.inverse();
  for (int y = 0; y < facets.height(); ++y) {
    for (int x = 0; x < facets.width(); ++x) {
      const Vector3f position = average_cell(depth, lens, x * cell_px, y * cell_px, cell_px);
      if (position.z() > 0)
        facets(x, y).position =
            (colour_from_depth * position.cast<double>()).cast<float>().unaryExpr(&without_spare_bits);
    }
  }
  fit_normals(facets);
  return {std::move(facets), cell_px, depth_from_colour};
}

const Facet* Surface::facet_towards(const Vector3& point, const Lens& lens) const {
  const Vector3 in_depth_camera = depth_from_colour * point;
  if (in_depth_camera.z() <= 0) return nullptr;
  const Vector2 ideal = lens.pinhole().project(in_depth_camera);
  if (!lens.ideal_bounds().contains(ideal)) return nullptr;
  const Vector2 cell = (lens.distort(ideal).array() + 0.5) / cell_px;
  if (!(cell.x() >= 0 && cell.y() >= 0 && cell.x() < facets.width() && cell.y() < facets.height())) return nullptr;
  const Facet& facet = facets(static_cast<int>(cell.x()), static_cast<int>(cell.y()));
  return facet.has_position() ? &facet : nullptr;
}

double Surface::median_depth_m() const {
  std::vector<float> depths;
  for (const Facet& facet : facets.pixels()) {
    if (facet.has_position()) depths.push_back(facet.position.z());
  }
  if (depths.empty()) return 0;
  return upper_median(std::move(depths));
}

}  // namespace plumbline
