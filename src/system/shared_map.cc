#include "system/shared_map.h"

#include <fmt/format.h>

#include "base/text.h"
#include "dense/checks.h"
#include "system/memory_budget.h"

namespace plumbline {

namespace {

// Of the dense map's part of the budget. The rest is for the last views, and for writing results.
constexpr double tile_cache_share = 0.6;

// Enough to outvote the views that a method remembers, and the weight that it leaves a contradicted voxel.
constexpr int views_to_insist = 16;

}  // namespace

SharedMap::SharedMap(std::unique_ptr<DenseMap> map, const Rig& rig, const Options& options)
    : map_(std::move(map)),
      segmenter_(make_segmenter(map_.get(), rig.camera, options)),
      cache_bytes_(std::min(map_->cache().budget_bytes(),
                            static_cast<std::size_t>(tile_cache_share * divide_memory(options, rig).dense_bytes))),
      lens_(rig.camera) {
  if (rig.base) base_in_camera_ = to_se3(rig.base->base_from_camera).inverse().translation;
  map_->cache().set_budget(cache_bytes_);
}

std::shared_ptr<SharedMap> SharedMap::make(const Rig& rig, const Options& options) {
  std::unique_ptr<DenseMap> map = make_dense_map(rig, options);
  return map ? std::make_shared<SharedMap>(std::move(map), rig, options) : nullptr;
}

DenseView SharedMap::view_of(const std::shared_ptr<SharedMap>& map) {
  if (!map) throw Error("There is no dense map, since the option dense.method is none. Choose a method.");
  return DenseView(map);
}

// Whoever waits holds the turnstile, so a thread that asks again and again cannot shut it out.
std::unique_lock<std::mutex> SharedMap::lock() const {
  const std::scoped_lock turn(turnstile_);
  return std::unique_lock(mutex_);
}

bool SharedMap::fuse(const RgbdImage& image, const SE3& world_from_camera, const Region* region) {
  if (warning_) return false;
  try {
    map_->integrate(image, world_from_camera, region);
  } catch (const MapFull& full) {
    warning_ = fmt::format("the dense map stopped after {}: {}", counted(views_fused_, "frame"), full.what());
    return false;
  }
  ++edits_;
  return true;
}

void SharedMap::insist_on(const RgbdImage& image, const SE3& world_from_camera, const Region* region) {
  for (int view = 0; view < views_to_insist; ++view) fuse(image, world_from_camera, region);
}

bool SharedMap::integrate(const RgbdImage& image, const SE3& world_from_camera, const Region* region) {
  if (!fuse(image, world_from_camera, region)) return false;
  if (region) return true;

  constexpr std::size_t pixels_per_sample = 251;
  for (std::size_t i = 0; i < image.depth.pixels().size(); i += pixels_per_sample) {
    const float depth_m = image.depth.pixels()[i];
    if (depth_m > 0) ++sampled_depths_.all;
    if (depth_m > 0 && depth_m <= map_->options().range_m) ++sampled_depths_.in_range;
  }
  cameras_.add(world_from_camera);
  ++views_fused_;
  return true;
}

void SharedMap::erase(const Region& region) {
  map_->erase(region);
  for (const BlockKey& cell : region.cubes) moves_.settle(cell);
  ++edits_;
}

void SharedMap::move_tiles(TileMoves moves, const CameraBearing& cameras) {
  moves_ = std::move(moves);
  cameras_ = cameras;
  ++move_count_;
}

void SharedMap::reset() {
  const auto guard = lock();
  map_->reset();
  cameras_ = {};
  moves_ = {};
  if (segmenter_) segmenter_->reset();
  views_fused_ = 0;
  sampled_depths_ = {};
  warning_.reset();
  ++epoch_;
}

void SharedMap::swap(SharedMap& other) {
  const auto guard = lock();
  std::swap(map_, other.map_);
  std::swap(moves_, other.moves_);
  std::swap(cameras_, other.cameras_);
  std::swap(views_fused_, other.views_fused_);
  std::swap(sampled_depths_, other.sampled_depths_);
  std::swap(warning_, other.warning_);
  ++epoch_;
}

void SharedMap::refresh() const {
  if (!has_views()) return;
  const auto guard = lock();
  map_->refresh();
}

DenseSurface SharedMap::surface() const {
  if (!segmenter_) return DenseSurface(*map_, &moves_);
  return DenseSurface(*map_, &moves_, [this](Label label) { return segmenter_->current(label); });
}

DenseSurface SharedMap::surface_of_things() const { return segmenter_ ? segmenter_->surface() : surface(); }

std::vector<std::array<Label, 2>> SharedMap::merged_labels() const {
  return segmenter_ ? segmenter_->merges() : std::vector<std::array<Label, 2>>();
}

Occupancy SharedMap::occupancy(const Vector3& point) const {
  const std::optional<TileMoves::Source> source = moves_.source_of(point);
  return source ? map_->occupancy(source->in_grid) : Occupancy::unknown;
}

std::optional<std::string> SharedMap::warning() const {
  const auto guard = lock();
  return warning_;
}

std::vector<std::string> SharedMap::warnings() const {
  constexpr std::size_t max_depths_per_fused = 20;
  const auto guard = lock();
  std::vector<std::string> all;
  if (warning_) all.push_back(*warning_);
  if (sampled_depths_.all > max_depths_per_fused * sampled_depths_.in_range) {
    all.push_back(
        fmt::format("nearly all depth lies beyond {:.3g} m, so the dense map has little or none of it. Raise "
                    "dense.range_m, or check "
                    "the depth factor",
                    map_->options().range_m));
  }
  return all;
}

}  // namespace plumbline
