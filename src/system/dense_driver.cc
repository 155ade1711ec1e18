#include "system/dense_driver.h"

#include <algorithm>
#include <iterator>
#include <ranges>
#include <utility>

#include "dense/checks.h"
#include "dense/paging/heap.h"

namespace plumbline {
namespace {

// The radii of what is fused again in one go, in ranges. Each keyframe that reaches into it is decoded, so a larger one
// wastes less, and a smaller one holds up readers for less time.
constexpr double near_repair_ranges = 2;
constexpr double wide_repair_ranges = 6;

bool is_same(const DenseKeyframe& a, const DenseKeyframe& b) {
  return a.id == b.id && a.world_from_camera.rotation == b.world_from_camera.rotation &&
         a.world_from_camera.translation == b.world_from_camera.translation;
}

}  // namespace

DenseDriver::DenseDriver(const Rig& rig, const Options& options, ImageSource images)
    : rig_(rig), options_(options), images_(std::move(images)), map_(SharedMap::make(rig, options)) {
  if (map_) coverage_.emplace(rig.camera, map_->map());
}

std::optional<CellLabels> DenseDriver::fuse(const DenseKeyframe& frame, const RgbdImage& images) {
  return map_ ? fuse_into(*map_, frame, images) : std::nullopt;
}

std::optional<CellLabels> DenseDriver::fuse_into(SharedMap& map, const DenseKeyframe& frame, const RgbdImage& images) {
  const auto guard = map.lock();
  const Stopwatch stopwatch;
  if (!map.integrate(images, frame.world_from_camera)) return std::nullopt;
  durations_.add(stopwatch.elapsed_ms());
  if (!map.segmenter()) return std::nullopt;
  const Stopwatch segment_watch;
  CellLabels cells = map.segmenter()->update({frame.id, frame.world_from_camera, &images.depth, frame.lines});
  segment_durations_.add(segment_watch.elapsed_ms());
  return cells;
}

void DenseDriver::add(DenseKeyframe keyframe) {
  if (!map_) return;
  check_pose(keyframe.world_from_camera, map_->map().options());
  if (!keyframes_.empty() && keyframes_.rbegin()->first >= keyframe.id) is_exact_ = false;
  queue_.push_back(keyframe.id);
  keyframes_[queue_.back()] = std::move(keyframe);
  if (std::ssize(queue_) < options_.dense.keyframes_per_update) return;
  flush();
  map_->refresh();
}

void DenseDriver::flush() {
  for (const int id : std::exchange(queue_, {})) {
    const DenseKeyframe& keyframe = keyframes_.at(id);
    repair_in_view(keyframe.world_from_camera);
    coverage_->add({id, keyframe.world_from_camera});
    if (map_->warning()) continue;
    if (const std::optional<RgbdImage> images = images_(id)) fuse_into(*map_, keyframe, *images);
  }
}

void DenseDriver::set_glimpses(std::vector<PlacedGlimpse> glimpses) {
  if (!glimpses.empty() || !glimpses_.empty()) is_exact_ = false;
  glimpses_ = std::move(glimpses);
}

void DenseDriver::add_glimpse(std::vector<PlacedGlimpse> glimpses) {
  const auto [glimpse, world_from_camera] = glimpses.back();
  flush();
  repair_in_view(world_from_camera);
  set_glimpses(std::move(glimpses));
  {
    const auto guard = map_->lock();
    map_->insist_on(glimpse->image(), world_from_camera);
  }
  map_->refresh();
}

void DenseDriver::withdraw_glimpses(std::vector<PlacedGlimpse> glimpses, std::span<const SE3> withdrawn) {
  flush();
  set_glimpses(std::move(glimpses));
  if (is_segmented()) return make_exact();
  for (const SE3& pose : withdrawn) coverage_->mark_stale(pose);
  for (const SE3& pose : withdrawn) repair_in_view(pose);
  map_->refresh();
}

void DenseDriver::remove(int id) {
  if (keyframes_.erase(id) == 0 || std::erase(queue_, id) > 0) return;
  coverage_->remove(id);
  is_exact_ = false;
}

void DenseDriver::correct(std::vector<DenseKeyframe> keyframes, const Vector3& here) {
  if (!map_) return;
  for (const DenseKeyframe& keyframe : keyframes) check_pose(keyframe.world_from_camera, map_->map().options());
  std::vector<Coverage::View> views;
  for (DenseKeyframe& keyframe : keyframes) {
    const int id = keyframe.id;
    if (const auto known = keyframes_.find(id); known != keyframes_.end() && is_same(known->second, keyframe)) continue;
    if (std::ranges::find(queue_, id) == queue_.end()) views.push_back({id, keyframe.world_from_camera});
    keyframes_[id] = std::move(keyframe);
  }
  if (!views.empty()) is_exact_ = false;
  if (!coverage_->correct(views)) return;
  if (is_segmented()) return make_exact();

  CameraBearing cameras;
  for (const auto& [id, pose] : coverage_->poses()) cameras.add(pose);
  TileMoves moves = coverage_->moves();
  {
    const auto guard = map_->lock();
    map_->move_tiles(std::move(moves), cameras);
  }
  repair_some(here);
}

void DenseDriver::repair_some(const Vector3& here) {
  if (!map_ || !coverage_->is_stale()) return;
  repair(here, near_repair_ranges);
  map_->refresh();
}

void DenseDriver::repair_in_view(const SE3& world_from_camera) {
  while (coverage_->is_stale_in_view(world_from_camera)) repair(world_from_camera.translation, near_repair_ranges);
}

// Under one lock, so that no reader finds the region empty.
void DenseDriver::repair(const Vector3& place, double radius_ranges) {
  const auto [region, views] = coverage_->take_repair(place, radius_ranges * map_->map().options().range_m);
  const auto guard = map_->lock();
  map_->erase(region);
  for (const int id : views) {
    if (const std::optional<RgbdImage> images = images_(id))
      map_->integrate(*images, coverage_->poses().at(id), &region);
  }
  for (const auto& [glimpse, pose] : glimpses_) {
    if (coverage_->reaches(pose, region)) map_->insist_on(glimpse->image(), pose, &region);
  }
}

void DenseDriver::catch_up() {
  if (!map_) return;
  flush();
  while (coverage_->is_stale()) repair(Vector3::Zero(), wide_repair_ranges);
}

void DenseDriver::make_exact() {
  const auto known = std::views::values(keyframes_);
  rebuild({known.begin(), known.end()});
}

void DenseDriver::rebuild(std::vector<DenseKeyframe> keyframes, const std::function<bool()>& on_keyframe) {
  if (!map_) return;
  if (is_exact_ && std::ranges::equal(keyframes, std::views::values(keyframes_), is_same)) return flush();
  queue_.clear();
  keyframes_.clear();
  coverage_.emplace(rig_.camera, map_->map());
  is_exact_ = false;

  const std::shared_ptr<SharedMap> aside =
      map_->has_views() && !is_segmented() ? SharedMap::make(rig_, options_) : nullptr;
  if (aside) {
    for (SharedMap* const map : {map_.get(), aside.get()}) {
      const auto guard = map->lock();
      map->map().cache().set_budget(map->cache_bytes() / 2);
      map->map().cache().trim();
    }
  } else {
    map_->reset();
  }
  give_heap_back();  // The final adjustment comes just before, and leaves much behind.
  SharedMap& map = aside ? *aside : *map_;
  for (DenseKeyframe& keyframe : keyframes) {
    if (on_keyframe && on_keyframe()) return;
    const int id = keyframe.id;
    if (const std::optional<RgbdImage> images = map.warning() ? std::nullopt : images_(id))
      fuse_into(map, keyframe, *images);
    coverage_->add({id, keyframe.world_from_camera});
    keyframes_[id] = std::move(keyframe);
  }
  for (const auto& [glimpse, pose] : glimpses_) {
    const auto guard = map.lock();
    map.insist_on(glimpse->image(), pose);
  }
  is_exact_ = glimpses_.empty();  // The next keyframe would come after them.
  if (!aside) return;
  aside->map().refresh();
  aside->map().cache().set_budget(aside->cache_bytes());
  map_->swap(*aside);
}

void DenseDriver::reset() {
  durations_ = segment_durations_ = {};
  set_trail({});
  clear();
}

void DenseDriver::switch_to(std::vector<DenseKeyframe> keyframes, const Vector3& here) {
  clear();
  correct(std::move(keyframes), here);
}

void DenseDriver::clear() {
  if (!map_) return;
  map_->reset();
  queue_.clear();
  keyframes_.clear();
  coverage_.emplace(rig_.camera, map_->map());
  is_exact_ = true;
}

void DenseDriver::set_trail(Trail trail) {
  if (!map_) return;
  const auto guard = map_->lock();
  map_->trail() = std::move(trail);
}

void DenseDriver::extend_trail(const SE3& world_from_camera) {
  if (!map_) return;
  const auto guard = map_->lock();
  map_->trail().add(world_from_camera);
}

void DenseDriver::set_plan_frame(const std::optional<SE3>& plan_from_world) {
  if (!map_) return;
  const auto guard = map_->lock();
  map_->plan_from_world() = plan_from_world;
}

std::optional<SE3> DenseDriver::fit_plan_frame(bool is_upright) const {
  if (!map_) return std::nullopt;
  const auto guard = map_->lock();
  const Upright fit = plumbline::fit_plan_frame(map_->plan_source(), map_->cameras(),
                                                is_upright ? std::optional<Vector3>(Vector3::UnitZ()) : std::nullopt);
  return fit.has_floor ? std::optional(fit.upright_from_world) : std::nullopt;
}

void DenseDriver::set_upright(bool is_upright) {
  if (!is_segmented()) return;
  const auto guard = map_->lock();
  map_->segmenter()->set_upright(is_upright);
}

void DenseDriver::carry_ids_over() {
  if (!is_segmented()) return;
  const auto guard = map_->lock();
  map_->segmenter()->carry_ids_over();
}

Cloud DenseDriver::cloud() const {
  if (!map_) return {};
  const auto guard = map_->lock();
  return map_->surface_of_things().cloud();
}

std::vector<MapSegment> DenseDriver::segments() const {
  if (!is_segmented()) return {};
  const auto guard = map_->lock();
  return map_->segmenter()->segments();
}

Cloud DenseDriver::segment_points(Label id) const {
  if (!is_segmented()) return {};
  const auto guard = map_->lock();
  return map_->segmenter()->segment_points(id);
}

LabelImage DenseDriver::label_image(const DenseKeyframe& keyframe, std::int64_t time_ns) const {
  const std::optional<RgbdImage> images = is_segmented() ? images_(keyframe.id) : std::nullopt;
  if (!images) return {.time_ns = time_ns};
  const auto guard = map_->lock();
  const Segmenter& segmenter = *map_->segmenter();
  const CellLabels cells = segmenter.look({keyframe.id, keyframe.world_from_camera, &images->depth, keyframe.lines});
  LabelImage image = segmenter.to_image(cells, images->depth, time_ns);
  for (Label& label : image.labels) label = segmenter.thing_of(label);
  return image;
}

LabelImage DenseDriver::label_image(const CellLabels& cells, const DepthImage& depth, std::int64_t time_ns) const {
  const auto guard = map_->lock();
  return map_->segmenter()->to_image(cells, depth, time_ns);
}

void DenseDriver::report(Statistics& statistics) const {
  statistics.integrate = durations_.summary();
  statistics.segment = segment_durations_.summary();
  if (map_) std::ranges::move(map_->warnings(), std::back_inserter(statistics.warnings));
}

}  // namespace plumbline
