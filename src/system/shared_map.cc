#include "system/shared_map.h"

#include <fmt/format.h>

#include "base/text.h"
#include "dense/checks.h"

namespace plumbline {

std::shared_ptr<SharedMap> SharedMap::make(const Rig& rig, const Options& options) {
  std::unique_ptr<DenseMap> map = make_dense_map(rig, options);
  return map ? std::make_shared<SharedMap>(std::move(map)) : nullptr;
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

bool SharedMap::integrate(const RgbdImage& image, const SE3& world_from_camera, const std::function<void()>& then) {
  const auto guard = lock();
  if (warning_) return false;
  try {
    map_->integrate(image, world_from_camera);
  } catch (const MapFull& full) {
    warning_ = fmt::format("the dense map stopped after {}: {}", counted(views_fused_, "frame"), full.what());
    return false;
  }
  constexpr std::size_t pixels_per_sample = 251;
  for (std::size_t i = 0; i < image.depth.pixels().size(); i += pixels_per_sample) {
    const float depth_m = image.depth.pixels()[i];
    if (depth_m > 0) ++sampled_depths_.all;
    if (depth_m > 0 && depth_m <= map_->options().range_m) ++sampled_depths_.in_range;
  }
  cameras_.add(world_from_camera);
  ++views_fused_;
  ++integrations_;
  then();
  return true;
}

void SharedMap::reset() {
  const auto guard = lock();
  map_->reset();
  cameras_ = {};
  merged_labels_.clear();
  views_fused_ = 0;
  sampled_depths_ = {};
  warning_.reset();
  ++epoch_;
}

void SharedMap::swap(SharedMap& other) {
  const auto guard = lock();
  std::swap(map_, other.map_);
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

Cloud SharedMap::cloud() const {
  const auto guard = lock();
  return map_->extract_cloud();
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
