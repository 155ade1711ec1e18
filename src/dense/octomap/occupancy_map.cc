#include "dense/octomap/occupancy_map.h"

namespace plumbline {
namespace {

constexpr float normal_share = 0.25F;  // Of a new view in a voxel's normal.

Occupancy occupancy_from(std::int8_t log_odds) {
  return log_odds == LogOdds::unknown ? Occupancy::unknown : log_odds < 0 ? Occupancy::free : Occupancy::occupied;
}

}  // namespace

// When the sums are full they are halved, so old points fade.
void OccupancyBlock::Look::add_colour(std::uint32_t colour) {
  if (count == 256) {
    for (std::uint16_t& sum : colour_sum) sum /= 2;
    count /= 2;
  }
  for (unsigned i = 0; i < 3; ++i) colour_sum[i] += (colour >> 8 * i) % 256;
  ++count;
}

Rgb OccupancyBlock::Look::colour() const {
  const auto mean = [&](int i) {
    return static_cast<std::uint8_t>((colour_sum[i] + count / 2) / std::max<int>(count, 1));
  };
  return {mean(0), mean(1), mean(2)};
}

void OccupancyBlock::save(std::string& out) const {
  save_raw(out, log_odds);
  save_raw(out, looks != nullptr);
  if (looks) save_raw(out, *looks);
}

void OccupancyBlock::load(std::string_view& in) {
  bool has_looks = false;
  load_raw(in, log_odds);
  load_raw(in, has_looks);
  if (!has_looks) return;
  looks = std::make_unique<Looks>();
  load_raw(in, *looks);
}

OccupancyMap::OccupancyMap(const Camera& camera, const DenseOptions& options, const DepthOptions& noise)
    : options_(options), camera_(camera, options, noise, RangeCamera::for_occupancy) {}

void OccupancyMap::fuse(const RgbdImage& image, const SE3& world_from_camera) {
  const RangeImage view = camera_.look(image, world_from_camera);
  const std::vector<BlockKey> keys = view.blocks_in_reach(0, sizeof(OccupancyBlock));
  const std::vector<Hit> hits = collect_hits(view);

  std::vector<BlockKey> cleared;
  for (const BlockKey& key : keys) {
    if (!blocks_.is_open(key)) continue;
    if (OccupancyBlock* block = blocks_.edit(key)) {
      if (fuse_misses(view.project_footprints(key), block->log_odds).cleared) cleared.push_back(key);
    } else if (OccupancyBlock fresh; fuse_misses(view.project_footprints(key), fresh.log_odds).changed) {
      blocks_.allocate(key) = std::move(fresh);
    }
  }
  // A hit overrules a miss of the same view.
  for (const auto& [block, voxel, log_odds] : hits) {
    block->log_odds[voxel] = static_cast<std::int8_t>(log_odds);
    (*block->looks)[voxel].is_hit = false;
  }
  for (const BlockKey& key : cleared) {
    blocks_.touch(key);
    if (OccupancyBlock& block = *blocks_.edit(key); std::ranges::max(block.log_odds) < 0) block.looks.reset();
  }
}

// Also adds the points to the looks of their voxels.
std::vector<OccupancyMap::Hit> OccupancyMap::collect_hits(const RangeImage& view) {
  const DepthImage& depths_m = view.depths_m();
  const auto range_m = static_cast<float>(options_.range_m);
  std::vector<Hit> hits;
  BlockKey key{.level = -1};
  OccupancyBlock* block = nullptr;
  for (int y = 1; y + 1 < depths_m.height(); ++y) {
    for (int x = 1; x + 1 < depths_m.width(); ++x) {
      const float depth_m = depths_m(x, y);
      if (depth_m == 0 || depth_m > range_m) continue;
      const Cell3 place = view.home_voxel() + floor_of(view.point_at(x, y, depth_m));
      if (const BlockKey here = BlockKey::of_voxel(place); !block || here != key) {
        if (!blocks_.is_open(here)) continue;
        key = here;
        block = &blocks_.allocate(key);
        blocks_.touch(key);
        if (!block->looks) block->looks = std::make_unique<OccupancyBlock::Looks>();
      }
      const int voxel = index_in_block(place);
      OccupancyBlock::Look& look = (*block->looks)[voxel];
      if (!look.is_hit) {
        const int before = block->log_odds[voxel] == LogOdds::unknown ? 0 : block->log_odds[voxel];
        if (before == LogOdds::lowest) look = {};  // Whatever was here has gone.
        hits.push_back({block, voxel, std::min(before + LogOdds::hit, LogOdds::highest)});
        auto normal = Eigen::Vector3<std::int8_t>::Map(look.normal.data());
        const float share = look.count == 0 ? 1 : normal_share;
        normal = ((1 - share) * normal.cast<float>() + share * 127 * normal_at(view, x, y)).cast<std::int8_t>();
        look.is_hit = true;
      }
      look.add_colour(view.colours()(x, y));
    }
  }
  return hits;
}

// From cells about a voxel away. One that shows nothing, or something far off, is replaced by the cell itself.
Vector3f OccupancyMap::normal_at(const RangeImage& view, int x, int y) const {
  constexpr float max_span_voxels = 6;
  constexpr double max_span_cells = 8;
  const DepthImage& depths_m = view.depths_m();
  const Eigen::Array4f point = view.point_at(x, y, depths_m(x, y));
  const int span =
      static_cast<int>(std::clamp(options_.voxel_m * camera_.cells_per_radian() / depths_m(x, y), 1.0, max_span_cells));
  const auto towards = [&](int u, int v) -> Vector3f {
    if (!depths_m.contains(u, v) || depths_m(u, v) == 0) return Vector3f::Zero();
    const Vector3f step = (view.point_at(u, v, depths_m(u, v)) - point).head<3>();
    return step.squaredNorm() < square(max_span_voxels) ? step : Vector3f::Zero();
  };
  const Vector3f across = towards(x + span, y) - towards(x - span, y);
  const Vector3f normal = across.cross(towards(x, y + span) - towards(x, y - span));
  const Vector3f to_camera = (view.point_at(x, y, 0) - point).head<3>();
  return (normal.isZero(0) ? to_camera : normal.dot(to_camera) < 0 ? -normal : normal).normalized();
}

void OccupancyMap::add_points(const BlockKey& key, const OccupancyBlock& block, Cloud& cloud) const {
  if (!block.looks) return;
  for (int voxel = 0; voxel < block_voxels; ++voxel) {
    if (block.log_odds[voxel] < 0) continue;
    const OccupancyBlock::Look& look = (*block.looks)[voxel];
    const Vector3f normal(look.normal[0], look.normal[1], look.normal[2]);
    CloudPoint& point = cloud.emplace_back(CloudPoint{.rgb = look.colour()});
    Vector3f::Map(point.position.data()) = (options_.voxel_m * key.centre_of(voxel_cell(voxel))).cast<float>();
    Vector3f::Map(point.normal.data()) = normal.isZero(0) ? Vector3f::UnitZ() : normal.normalized();
  }
}

TilePiece OccupancyMap::piece(int tile) const {
  cache().trim();
  TilePiece points;
  blocks_.for_each_in_tile(
      tile, [&](const BlockKey& key, const OccupancyBlock& block) { add_points(key, block, points.mesh.vertices); });
  return points;
}

Occupancy OccupancyMap::occupancy(const Vector3& point) const {
  const std::optional<Cell3> voxel = voxel_at(point, options_.voxel_m);
  cache().trim();
  const OccupancyBlock* block = voxel ? blocks_.find(BlockKey::of_voxel(*voxel)) : nullptr;
  return block ? occupancy_from(block->log_odds[index_in_block(*voxel)]) : Occupancy::unknown;
}

void OccupancyMap::visit_known_voxels(int tile, const VoxelVisitor& visit) const {
  cache().trim();
  blocks_.for_each_in_tile(tile, [&](const BlockKey& key, const OccupancyBlock& block) {
    for (int voxel = 0; voxel < block_voxels; ++voxel) {
      if (const Occupancy state = occupancy_from(block.log_odds[voxel]); state != Occupancy::unknown)
        visit(options_.voxel_m * key.centre_of(voxel_cell(voxel)), state);
    }
  });
}

void OccupancyMap::reset() {
  blocks_.clear();
  forget_sizes();
}

}  // namespace plumbline
