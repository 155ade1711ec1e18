#include "dense/octree/centroid_map.h"

#include <limits>
#include <numbers>
#include "dense/block_key.h"
#include "dense/checks.h"

namespace plumbline {
namespace {

// However long a thing stood there, it is gone after this many views have seen through it.
constexpr int max_support = 8;
constexpr std::size_t remembered_views = 16;
static_assert(Brick::edge * Brick::edge * Brick::edge <= Ballot::capacity);

std::uint8_t to_support(int votes) { return static_cast<std::uint8_t>(std::clamp(votes, 0, max_support)); }

Eigen::Array4f padded(const Vector3f& vector) { return {vector.x(), vector.y(), vector.z(), 0}; }

// std::floor is slow on baseline x86. A negative integer comes out one too low, which moves a point by a single step.
Eigen::Array4i round_down(const Eigen::Array4f& values) {
  const Eigen::Array4i bits(
      std::bit_cast<std::array<int, 4>>(std::array{values[0], values[1], values[2], values[3]}).data());
  return values.cast<int>() + bits.shiftRight<31>();
}

// A product with a 3×3 matrix that fills vector registers.
struct PaddedMatrix {
  explicit PaddedMatrix(const Eigen::Matrix3f& matrix)
      : x(padded(matrix.col(0))), y(padded(matrix.col(1))), z(padded(matrix.col(2))) {}
  Eigen::Array4f operator*(const Vector3f& v) const { return x * v.x() + y * v.y() + z * v.z(); }

  Eigen::Array4f x, y, z;
};

CloudPoint to_point(const Voxel& voxel, const Vector3& brick_corner_m, double voxel_m) {
  const Vector3f position = (brick_corner_m + voxel_m * voxel.centroid().cast<double>()).cast<float>();
  const Vector3f sum(voxel.normal_sum[0], voxel.normal_sum[1], voxel.normal_sum[2]);
  // The two sides of a sheet thinner than a voxel can cancel.
  const Vector3f normal = sum.isZero() ? Vector3f::UnitZ() : sum.normalized();
  CloudPoint point{.label = voxel.label};
  for (int i = 0; i < 3; ++i) {
    point.position[i] = position[i];
    point.normal[i] = normal[i];
    point.rgb[i] = (voxel.colour_sum[i] + voxel.count / 2) / voxel.count;
  }
  return point;
}

}  // namespace

CentroidMap::CentroidMap(const Camera& camera, const DenseOptions& options, const DepthOptions& noise)
    : camera_(camera),
      options_(options),
      association_(camera, options, noise),
      backprojector_(Lens(camera), options, noise),
      visibility_(Lens(camera), options, noise) {
  check_resolution(options);
}

void CentroidMap::fuse(const RgbdImage& image, const SE3& world_from_camera) {
  check_size(image, camera_);
  check_pose(world_from_camera, options_);
  const SurfaceImage& surface = backprojector_.backproject(image.depth);
  if (options_.association) associate(surface, world_from_camera);
  if (!options_.carving) return insert(surface, image.colour, world_from_camera);

  DepthView view = visibility_.reduce(image.depth, world_from_camera);
  carve(view);
  insert(surface, image.colour, world_from_camera);
  judge_new_voxels(world_from_camera);
  if (recent_views_.size() == remembered_views) recent_views_.pop_front();
  recent_views_.push_back(std::move(view));
}

template <class Visit>
void CentroidMap::descend_in_view(const SE3& camera_from_world, double farthest_m, const Visit& visit) const {
  const auto in_view = [&](const BlockKey& cube) {
    const double edge_m = Brick::edge * options_.voxel_m * cube.scale();
    return bricks_.is_open(cube) && visibility_.may_see(camera_from_world * (edge_m * (cube.at.cast<double>() + 0.5)),
                                                        std::numbers::sqrt3 / 2 * edge_m, farthest_m);
  };
  bricks_.descend(in_view, visit);
}

void CentroidMap::visit_bricks(const BrickVisitor& visit) {
  for (const int tile : bricks_.all()) {
    cache().trim();
    bricks_.for_each_in_tile(tile, [&](const BlockKey& key, const Brick&) {
      visit(key.corner() * options_.voxel_m, bricks_.edit(key)->voxels());
    });
  }
}

void CentroidMap::visit_bricks_in_view(const SE3& camera_from_world, double farthest_m, const BrickVisitor& visit) {
  cache().trim();
  descend_in_view(camera_from_world, farthest_m, [&](const BlockKey& key, const Brick&) {
    visit(key.corner() * options_.voxel_m, bricks_.edit(key)->voxels());
  });
}

// The view votes on every voxel that it can see. A voxel goes when as many have seen through it as have confirmed it.
void CentroidMap::carve(const DepthView& view) {
  const auto voxel_m = static_cast<float>(options_.voxel_m);
  const double brick_m = Brick::edge * options_.voxel_m;
  Ballot ballot;
  descend_in_view(view.camera_from_world, view.farthest_m, [&](const BlockKey& key, const Brick&) {
    Brick& brick = *bricks_.edit(key);
    const std::span<Voxel> voxels = brick.voxels();
    ballot.size = 0;
    for (const Voxel& voxel : voxels) ballot.add(voxel_m * voxel.centroid(), voxel.support);
    visibility_.vote(view, {.translation = brick_m * key.at.cast<double>()}, ballot);
    int least_support = max_support;
    for (int i = 0; i < std::ssize(voxels); ++i) {
      voxels[i].support = to_support(ballot.support[i]);
      least_support = std::min(least_support, ballot.support[i]);
    }
    if (least_support > 0) return;
    brick.erase_unsupported();
    bricks_.touch(key);
  });
}

void CentroidMap::associate(const SurfaceImage& surface, const SE3& world_from_camera) {
  const SE3 camera_from_world = world_from_camera.inverse();
  association_.start(surface);
  descend_in_view(camera_from_world, options_.range_m, [&](const BlockKey& key, const Brick& brick) {
    const Eigen::Array3i corner = Brick::edge * key.at;
    for (const Voxel& voxel : brick.voxels()) {
      const Vector3 centroid = corner.cast<double>().matrix() + voxel.centroid().cast<double>();
      const Vector3 normal(voxel.normal_sum[0], voxel.normal_sum[1], voxel.normal_sum[2]);
      association_.offer(surface, corner + voxel_cell(voxel.place), camera_from_world * (options_.voxel_m * centroid),
                         camera_from_world.rotation * normal);
    }
  });
}

// The recent views vote on voxels that came after them. Without this, whatever the last view of a place got wrong would
// stay for good.
void CentroidMap::judge_new_voxels(const SE3& world_from_camera) {
  std::vector<Brick*> refuted;
  Ballot ballot;
  for (std::span rest(new_voxels_); !rest.empty(); rest = rest.subspan(ballot.size)) {
    ballot.size = 0;
    for (const NewVoxel& voxel : rest.first(std::min<std::size_t>(rest.size(), Ballot::capacity)))
      ballot.add(voxel.point_in_camera, 1);
    for (const DepthView& view : recent_views_) visibility_.vote(view, world_from_camera, ballot);
    for (int i = 0; i < ballot.size; ++i) {
      rest[i].brick->at(rest[i].cell).support = to_support(ballot.support[i]);
      if (ballot.support[i] <= 0) refuted.push_back(rest[i].brick);
    }
  }
  std::ranges::sort(refuted);
  refuted.erase(std::ranges::unique(refuted).begin(), refuted.end());
  for (Brick* const brick : refuted) brick->erase_unsupported();
}

// Points are counted in a voxel's steps from the brick that holds the camera, so floats are precise however far that is
// from the origin, and the bits of each coordinate are the brick, the voxel within it and the place within that.
void CentroidMap::insert(const SurfaceImage& surface, const ColourImage& colour, const SE3& world_from_camera) {
  constexpr int step_bits = std::countr_zero(unsigned{Voxel::steps});
  constexpr float max_steps = 0x1p30F;
  const double steps_per_m = Voxel::steps / options_.voxel_m;
  const Eigen::Array3d camera_in_bricks = world_from_camera.translation / (Brick::edge * options_.voxel_m);
  const Eigen::Array3i home = camera_in_bricks.floor().cast<int>();
  const Eigen::Array4f camera_in_steps =
      padded(((camera_in_bricks - home.cast<double>()) * (Brick::edge * Voxel::steps)).cast<float>());
  const PaddedMatrix steps_from_camera((steps_per_m * world_from_camera.rotation).cast<float>());
  const PaddedMatrix bytes_from_normal((127 * world_from_camera.rotation).cast<float>());

  new_voxels_.clear();
  // Neighbouring pixels fall into the same few bricks, so most searches end here.
  constexpr unsigned shortcut_edge = 16;
  struct Shortcut {
    Cell3 at = Cell3::Constant(std::numeric_limits<int>::max());
    Brick* brick = nullptr;  // Null outside the region that is being fused.
  };
  std::vector<Shortcut> shortcuts(std::size_t{shortcut_edge} * shortcut_edge * shortcut_edge);
  const auto brick_at = [&](const Cell3& at) {
    const auto wrapped = [&](int axis) { return static_cast<unsigned>(at[axis]) % shortcut_edge; };
    Shortcut& shortcut = shortcuts[(wrapped(2) * shortcut_edge + wrapped(1)) * shortcut_edge + wrapped(0)];
    if ((shortcut.at != at).any()) {
      shortcut = {at, bricks_.is_open({at}) ? &bricks_.allocate({at}) : nullptr};
      if (shortcut.brick) bricks_.touch({at});
    }
    return shortcut.brick;
  };
  for (int y = 0; y < surface.points.height(); ++y) {
    const Rgb* colours = colour.row(y * options_.pixel_step);
    for (int x = 0; x < surface.points.width(); ++x) {
      const Vector3f& normal = surface.normals(x, y);
      if (normal.isZero(0)) continue;
      const Eigen::Array4f exact =
          (camera_in_steps + steps_from_camera * surface.points(x, y)).max(-max_steps).min(max_steps);
      Eigen::Array4i steps = round_down(exact);
      if (const auto shown = options_.association ? association_.voxel_at(x, y) : std::nullopt) {
        const Eigen::Array3i first = (*shown - Brick::edge * home) * Voxel::steps;
        steps.head<3>() = steps.head<3>().max(first).min(first + (Voxel::steps - 1));
      }
      const Eigen::Array4i direction = (bytes_from_normal * normal + 128.5F).cast<int>() - 128;
      const Eigen::Array4i voxels = steps.shiftRight<step_bits>(), bricks = voxels.shiftRight<block_bits>();
      const Eigen::Array4i in_voxel = steps - voxels.shiftLeft<step_bits>(),
                           in_brick = voxels - bricks.shiftLeft<block_bits>();
      Brick* const brick = brick_at(home + bricks.head<3>());
      if (!brick) continue;
      const Eigen::Array3i cell = in_brick.head<3>();
      Voxel& voxel = brick->at(cell);
      if (voxel.count == 0) new_voxels_.push_back({brick, cell, surface.points(x, y)});
      voxel.add(
          {.position = in_voxel.head<3>(), .normal = direction.head<3>(), .colour = colours[x * options_.pixel_step]});
    }
  }
}

TilePiece CentroidMap::piece(int tile) const {
  TilePiece points;
  points.mesh.vertices.reserve(size_of(tile).vertices);
  bricks_.for_each_in_tile(tile, [&](const BlockKey& key, const Brick& brick) {
    const Vector3 corner_m = key.corner() * options_.voxel_m;
    for (const Voxel& voxel : brick.voxels())
      points.mesh.vertices.push_back(to_point(voxel, corner_m, options_.voxel_m));
  });
  return points;
}

SurfaceSize CentroidMap::size_of(int tile) const {
  cache().trim();
  SurfaceSize size;
  bricks_.for_each_in_tile(tile, [&](const BlockKey&, const Brick& brick) { size.vertices += brick.voxels().size(); });
  return size;
}

Occupancy CentroidMap::occupancy(const Vector3& point) const {
  const std::optional<Cell3> voxel = voxel_at(point, options_.voxel_m);
  cache().trim();
  const Brick* const brick = voxel ? bricks_.find(BlockKey::of_voxel(*voxel)) : nullptr;
  return brick && brick->holds(voxel_cell(index_in_block(*voxel))) ? Occupancy::occupied : Occupancy::unknown;
}

void CentroidMap::reset() {
  bricks_.clear();
  forget_sizes();
  recent_views_.clear();
}

}  // namespace plumbline
