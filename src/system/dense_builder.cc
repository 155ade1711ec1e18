#include "system/dense_builder.h"

namespace plumbline {
namespace {

SE3 world_from_depth_camera(const View& keyframe) {
  return (keyframe.features->surface.depth_from_colour * keyframe.camera_from_world).inverse();
}

SegmenterView to_segmenter_view(const View& keyframe, const DepthImage& depth, const Camera& camera) {
  return {static_cast<int>(keyframe.id), world_from_depth_camera(keyframe), &depth,
          lines_in_depth_image(*keyframe.features, camera)};
}

}  // namespace

DenseBuilder::DenseBuilder(const AtlasFile& file, const Options& options)
    : file_(file),
      options_(options),
      map_(SharedMap::make(file.rig(), options)),
      segmenter_(map_ ? make_segmenter(&map_->map(), file.rig().camera, options) : nullptr) {}

void DenseBuilder::add(View keyframe) {
  if (!map_) return;
  queue_.push_back(std::move(keyframe));
  if (std::ssize(queue_) < options_.dense.keyframes_per_update) return;
  flush();
  map_->refresh();
}

void DenseBuilder::rebuild(const std::vector<View>& keyframes, const std::function<bool()>& is_outdated) {
  queue_.clear();
  if (!map_) return;
  // The segmenter is bound to the map that it was made with.
  const std::shared_ptr<SharedMap> aside =
      map_->has_views() && !segmenter_ ? SharedMap::make(file_.rig(), options_) : nullptr;
  if (!aside) map_->reset();
  if (segmenter_) segmenter_->reset();
  for (const View& keyframe : keyframes) {
    if (is_outdated && is_outdated()) return;
    fuse(keyframe, aside ? *aside : *map_);
  }
  if (!aside) return;
  aside->map().refresh();
  map_->swap(*aside);
}

Cloud DenseBuilder::cloud() {
  catch_up();
  if (segmenter_) return segmenter_->cloud();
  return map_ ? map_->cloud() : Cloud{};
}

DenseView DenseBuilder::view() {
  catch_up();
  return SharedMap::view_of(map_);
}

std::vector<MapSegment> DenseBuilder::segments() {
  catch_up();
  return segmenter_ ? segmenter_->segments() : std::vector<MapSegment>();
}

Cloud DenseBuilder::segment_points(Label id) {
  catch_up();
  return segmenter_ ? segmenter_->segment_points(id) : Cloud{};
}

LabelImage DenseBuilder::label_image(const View& keyframe) {
  catch_up();
  const std::optional<RgbdImage> images = segmenter_ ? file_.read_images(keyframe.id) : std::nullopt;
  if (!images) return {.time_ns = keyframe.time_ns};
  const CellLabels cells = segmenter_->look(to_segmenter_view(keyframe, images->depth, file_.rig().camera));
  LabelImage image = segmenter_->to_image(cells, images->depth, keyframe.time_ns);
  for (Label& label : image.labels) label = segmenter_->thing_of(label);
  return image;
}

void DenseBuilder::report(Statistics& statistics) const {
  statistics.integrate = durations_.summary();
  statistics.segment = segment_durations_.summary();
  if (map_) std::ranges::move(map_->warnings(), std::back_inserter(statistics.warnings));
}

void DenseBuilder::fuse(const View& keyframe, SharedMap& map) {
  if (map.warning()) return;
  const std::optional<RgbdImage> images = file_.read_images(keyframe.id);
  if (!images) return;
  const Stopwatch stopwatch;
  map.integrate(*images, world_from_depth_camera(keyframe), [&] {
    durations_.add(stopwatch.elapsed_ms());
    if (!segmenter_) return;
    const Stopwatch segment_watch;
    segmenter_->update(to_segmenter_view(keyframe, images->depth, file_.rig().camera));
    map.merged_labels() = segmenter_->merges();
    segment_durations_.add(segment_watch.elapsed_ms());
  });
}

void DenseBuilder::flush() {
  for (const View& keyframe : std::exchange(queue_, {})) fuse(keyframe, *map_);
}

void DenseBuilder::catch_up() {
  flush();
  if (!segmenter_) return;
  const auto guard = map_->lock();
  segmenter_->carry_ids_over();
}

std::vector<Segment2> lines_in_depth_image(const Features& features, const Camera& camera) {
  const Pinhole pinhole(camera);
  const auto moved = [&](const Vector2& pixel, double depth_m) {
    return pinhole.project(features.surface.depth_from_colour *
                           pinhole.backproject(pixel, depth_m > 0 ? depth_m : features.scene_depth_m));
  };
  std::vector<Segment2> lines;
  lines.reserve(features.lines.size());
  for (const Keyline& line : features.lines)
    lines.push_back({moved(line.pixels.start, line.start_depth_m), moved(line.pixels.end, line.end_depth_m)});
  return lines;
}

std::vector<View> views_of(const Atlas& atlas, MapId map) {
  std::vector<View> views;
  for (const KeyframeId id : atlas.keyframes_of(map)) views.push_back(atlas.keyframes[id]);
  return views;
}

}  // namespace plumbline
