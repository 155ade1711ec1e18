#include "dense/esdf/distance_field.h"

#include <fmt/format.h>

#include <limits>
#include <utility>

#include "dense/checks.h"

namespace plumbline {
namespace {

constexpr int site_steps = 16;
constexpr int gathering_level = 2;  // The blocks of a cube of this level share one search for sites.

// No site of the block is closer than this to a voxel of the cube. Sites reach half a voxel beyond their block.
float squared_gap(const BlockKey& cube, const BlockKey& block) {
  const Cell3 first = cube.at * cube.scale(), other = block.at * block.scale();
  const Cell3 between = (first - other - block.scale()).max(other - first - cube.scale()).max(0);
  return (block_edge * between.cast<float>()).matrix().squaredNorm();
}

}  // namespace

DistanceField::DistanceField(const SdfGrid& grid, double max_distance_m)
    : grid_(grid),
      max_distance_m_(max_distance_m),
      reach_(static_cast<float>(max_distance_m / grid.voxel_m)),
      sites_(grid.blocks.level(), grid.blocks.cache()),
      distances_(grid.blocks.level(), grid.blocks.cache()) {}

void DistanceField::reset() {
  sites_.clear();
  distances_.clear();
  seen_revision_ = 0;
}

void DistanceField::catch_up() {
  grid_.blocks.cache()->trim();
  for (const int tile : grid_.blocks.log().changed_since(seen_revision_)) {
    forget_near(grid_.blocks.key(tile), update_sites(tile));
    grid_.blocks.cache()->trim();
  }
  seen_revision_ = grid_.blocks.log().revision();
}

// Between each voxel of the block and its three upper neighbours.
std::vector<DistanceField::PackedSite> DistanceField::find_sites(const BlockKey& key, const SdfBlock& block) const {
  std::vector<PackedSite> sites;
  for (int axis = 0; axis < 3; ++axis) {
    const SdfBlock* above = grid_.blocks.find(key.neighbour(octant_offset(1 << axis)));
    const int shift = block_bits * axis, stride = 1 << shift;
    for (int voxel = 0; voxel < block_voxels; ++voxel) {
      const bool is_last = (voxel >> shift) % block_edge == block_edge - 1;
      const SdfBlock* other = is_last ? above : &block;
      if (!other) continue;
      const int next = is_last ? voxel - (block_edge - 1) * stride : voxel + stride;
      const int here = block.distances[voxel], there = other->distances[next];
      if ((here < 0) == (there < 0) || block.weights[voxel] == 0 || other->weights[next] == 0) continue;
      Cell3 site = site_steps * voxel_cell(voxel) + site_steps / 2;
      site[axis] += (2 * site_steps * here / (here - there) + 1) / 2;
      sites.push_back({static_cast<std::uint8_t>(site.x()), static_cast<std::uint8_t>(site.y()),
                       static_cast<std::uint8_t>(site.z())});
    }
  }
  return sites;
}

// Returns the blocks whose sites are no longer the same.
std::vector<BlockKey> DistanceField::update_sites(int tile) {
  std::vector<BlockKey> changed;
  sites_.for_each_in_tile(sites_.tile_of(grid_.blocks.key(tile)), [&](const BlockKey& key, const BlockSites&) {
    if (grid_.blocks.find(key)) return;
    sites_.release(key);
    changed.push_back(key);
  });
  grid_.blocks.for_each_in_tile(tile, [&](const BlockKey& key, const SdfBlock& block) {
    const std::vector<PackedSite> sites = find_sites(key, block);
    if (const BlockSites* const known = sites_.find(key); known ? known->sites == sites : sites.empty()) return;
    sites_.allocate(key).sites = sites;
    changed.push_back(key);
  });
  return changed;
}

void DistanceField::forget_near(const BlockKey& tile, std::span<const BlockKey> changed) {
  if (changed.empty()) return;
  const auto in_reach = [&](const BlockKey& cube) { return squared_gap(cube, tile) <= square(reach_); };
  distances_.descend(in_reach, [&](const BlockKey& key, const Measured& measured) {
    // A little is added for the rounding of the stored distances.
    const float limit = square(measured.farthest + 0.1F);
    const auto is_near = [&](const BlockKey& other) { return squared_gap(key, other) <= limit; };
    if (is_near(tile) && std::ranges::any_of(changed, is_near)) distances_.release(key);
  });
}

// Counted from the cube's corner.
std::vector<Site> DistanceField::sites_around(const BlockKey& cube) const {
  std::vector<Site> sites;
  const auto in_reach = [&](const BlockKey& key) { return squared_gap(cube, key) <= square(reach_); };
  sites_.descend(in_reach, [&](const BlockKey& key, const BlockSites& block) {
    Site corner = Site::Zero();
    corner.head<3>() = (key.corner() - cube.corner()).cast<float>();
    for (const auto& [x, y, z] : block.sites) sites.emplace_back(corner + Site(x, y, z, 0) / site_steps);
  });
  return sites;
}

// The blocks within the cube that have no distances.
void DistanceField::measure(const BlockKey& key, const Cell3& corner, std::span<const Site> sites) {
  if (key.level == 0 ? !grid_.blocks.find(key) || distances_.find(key) : !grid_.blocks.is_divided(key)) return;
  const int edge = block_edge * key.scale();
  std::vector<Site> candidates;
  keep_candidates(sites, corner, edge, reach_, candidates);
  if (key.level == 0) {
    Measured& block = distances_.allocate(key);
    measure_block(candidates, corner, reach_, block.distances);
    block.farthest = static_cast<float>(std::ranges::max(block.distances)) * reach_ / distance_steps;
    ++measured_;
    return;
  }
  for (int octant = 0; octant < 8; ++octant)
    measure(key.child(octant), corner + edge / 2 * octant_offset(octant), candidates);
}

const BlockDistances& DistanceField::distances_of(const BlockKey& key) {
  if (const Measured* const known = distances_.find(key)) return known->distances;
  const BlockKey cube = key.ancestor(gathering_level);
  measure(cube, Cell3::Zero(), sites_around(cube));
  return distances_.find(key)->distances;
}

double DistanceField::signed_distance_m(const SdfBlock& block, const BlockDistances& distances, int voxel,
                                        bool inside_if_unseen) const {
  const bool is_inside = block.weights[voxel] > 0 ? block.distances[voxel] < 0 : inside_if_unseen;
  return (is_inside ? -max_distance_m_ : max_distance_m_) * distances[voxel] / distance_steps;
}

// Trilinear. At the rim of the map, where some of the eight voxels have no block, it extrapolates from the point's own.
std::optional<SurfaceDistance> DistanceField::at(const Vector3& point) {
  catch_up();
  const std::optional<Cell3> own = voxel_at(point, grid_.voxel_m);
  const SdfBlock* block = own ? grid_.blocks.find(BlockKey::of_voxel(*own)) : nullptr;
  if (!block || block->weights[index_in_block(*own)] == 0) return std::nullopt;
  const bool is_inside = block->distances[index_in_block(*own)] < 0;

  std::array<double, 8> corners_m{};
  const auto read_corners = [&](const Cell3& first) {
    for (int corner = 0; corner < 8; ++corner) {
      const Cell3 voxel = first + octant_offset(corner);
      const BlockKey key = BlockKey::of_voxel(voxel);
      const SdfBlock* const holder = grid_.blocks.find(key);
      if (!holder) return false;
      corners_m[corner] = signed_distance_m(*holder, distances_of(key), index_in_block(voxel), is_inside);
    }
    return true;
  };
  const Eigen::Array3d place = point.array() / grid_.voxel_m - 0.5;
  Cell3 first = place.floor().cast<int>();
  if (!read_corners(first)) {
    const Cell3 block_corner = block_edge * BlockKey::of_voxel(*own).at;
    first = first.max(block_corner).min(block_corner + block_edge - 2);
    read_corners(first);
  }

  const Eigen::Array3d upper = place - first.cast<double>();
  SurfaceDistance result{.distance_m = corners_m[0]};
  for (int corner = 1; corner < 8; ++corner) {
    const Cell3 offset = octant_offset(corner);
    const Eigen::Array3d shares = (offset == 1).select(upper, 1 - upper);
    const double rise_m = corners_m[corner] - corners_m[0];
    result.distance_m += shares.prod() * rise_m;
    for (int axis = 0; axis < 3; ++axis)
      result.gradient[axis] +=
          (2 * offset[axis] - 1) * shares[(axis + 1) % 3] * shares[(axis + 2) % 3] * rise_m / grid_.voxel_m;
  }
  result.distance_m = std::clamp(result.distance_m, -max_distance_m_, max_distance_m_);
  return result;
}

DistanceBox DistanceField::box(std::size_t max_bytes) const {
  Eigen::AlignedBox3i blocks;
  for (const int tile : grid_.blocks.all()) {
    grid_.blocks.cache()->trim();
    grid_.blocks.for_each_in_tile(tile, [&](const BlockKey& key, const SdfBlock&) { blocks.extend(key.at.matrix()); });
  }
  DistanceBox box{.voxel_m = grid_.voxel_m};
  if (blocks.isEmpty()) return box;
  const Cell3 first = block_edge * blocks.min().array();
  box.origin_m = (first.cast<double>() + 0.5) * grid_.voxel_m;
  box.size = block_edge * (blocks.sizes().array() + 1);
  const double voxels = box.size.cast<double>().prod();
  if (voxels * sizeof(float) > static_cast<double>(max_bytes)) {
    throw TooLarge(
        fmt::format("the box around the distance field has {}x{}x{} voxels, which would take {:.0f} MB where "
                    "{} MB are allowed. Use a larger --voxel",
                    box.size.x(), box.size.y(), box.size.z(), voxels * sizeof(float) / 1e6, max_bytes / 1'000'000));
  }
  return box;
}

void DistanceField::read(const DistanceBox& box, const TakeSlab& take) {
  catch_up();
  const Cell3 first = shifted_down((box.origin_m / box.voxel_m).array().floor().cast<int>(), block_bits);
  const Cell3 blocks = box.size / block_edge;
  std::vector<float> slab_m;
  for (int x = 0; x < blocks.x(); ++x) {
    slab_m.assign(std::size_t{block_edge} * box.size.y() * box.size.z(), std::numeric_limits<float>::quiet_NaN());
    // With z running fastest, so that a tile is done with before the next is needed.
    for_each_cell(Cell3::Zero(), {blocks.z() - 1, blocks.y() - 1, 0}, [&](const Cell3& reversed) {
      const Cell3 in_slab = reversed.reverse();
      const BlockKey key{first + in_slab + Cell3(x, 0, 0)};
      if (!grid_.blocks.find(key)) return;
      grid_.blocks.cache()->trim();
      const SdfBlock* const block = grid_.blocks.find(key);
      const BlockDistances& distances = distances_of(key);
      for (int voxel = 0; voxel < block_voxels; ++voxel) {
        if (block->weights[voxel] == 0) continue;
        const Cell3 at = block_edge * in_slab + voxel_cell(voxel);
        slab_m[(static_cast<std::size_t>(at.x()) * box.size.y() + at.y()) * box.size.z() + at.z()] =
            static_cast<float>(signed_distance_m(*block, distances, voxel, false));
      }
    });
    take(slab_m);
  }
}

}  // namespace plumbline
