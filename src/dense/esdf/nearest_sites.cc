#include "dense/esdf/nearest_sites.h"

#include <limits>
#include <numbers>

namespace plumbline {

// The filter of Kanungo et al. (2002). Let n be the site nearest to the centre c of a cube whose voxels lie up to h
// from c along each axis. |s - p|² - |n - p|² is linear in p, and over the cube at least
// |s - c|² - |n - c|² - 2h |s - n|₁. Where that is positive, n beats s at every voxel.
void keep_candidates(std::span<const Site> sites, const Cell3& corner, int edge, float reach, std::vector<Site>& kept) {
  Site centre = Site::Zero(), nearest = Site::Zero();
  centre.head<3>() = corner.cast<float>() + static_cast<float>(edge) / 2;
  float least = std::numeric_limits<float>::infinity();
  for (const Site& site : sites) {
    if (const float squared = (site - centre).squaredNorm(); squared < least) {
      least = squared;
      nearest = site;
    }
  }
  const auto span = static_cast<float>(edge - 1);
  const float limit = square(reach + std::numbers::sqrt3_v<float> * span / 2);
  kept.clear();
  for (const Site& site : sites) {
    const float squared = (site - centre).squaredNorm();
    if (squared <= limit && squared - least <= span * (site - nearest).lpNorm<1>()) kept.push_back(site);
  }
}

void measure_block(std::span<const Site> sites, const Cell3& corner, float reach, BlockDistances& distances) {
  constexpr int edge = block_edge / 2;
  std::vector<Site> candidates;
  candidates.reserve(sites.size());
  for (int octant = 0; octant < 8; ++octant) {
    const Cell3 first = edge * octant_offset(octant);
    keep_candidates(sites, corner + first, edge, reach, candidates);
    std::array<Eigen::Array4f, edge * edge> rows;  // Of squared distances.
    rows.fill(Eigen::Array4f::Constant(square(reach)));
    for (const Site& site : candidates) {
      const auto squares_along = [&](int axis) -> Eigen::Array4f {
        return (Eigen::Array4f(0.5F, 1.5F, 2.5F, 3.5F) + (static_cast<float>(corner[axis] + first[axis]) - site[axis]))
            .square();
      };
      const Eigen::Array4f x = squares_along(0), y = squares_along(1), z = squares_along(2);
      for (int row = 0; row < edge * edge; ++row) rows[row] = rows[row].min(x + (y[row % edge] + z[row / edge]));
    }
    for (int row = 0; row < edge * edge; ++row) {
      const int voxel = voxel_index(first + Cell3(0, row % edge, row / edge));
      for (int x = 0; x < edge; ++x) {
        const float steps = std::sqrt(rows[row][x]) * (distance_steps / reach);
        distances[voxel + x] = static_cast<std::uint16_t>(std::min(steps + 0.5F, distance_steps));
      }
    }
  }
}

}  // namespace plumbline
