#include "system/dense_builder.h"

namespace plumbline {
DenseBuilder::DenseBuilder(const AtlasFile& file, const Options& options)
    : file_(file),
      needs_lines_(options.segmentation.enabled),
      driver_(file.rig(), options, [this](int id) { return read_images(id); }) {}

DenseKeyframe DenseBuilder::keyframe_of(const View& view) const {
  DenseKeyframe keyframe{static_cast<int>(view.id),
                         (view.features.depth_from_colour() * view.camera_from_world).inverse()};
  if (const std::shared_ptr<const Features> features = needs_lines_ ? view.features.fetch() : nullptr)
    keyframe.lines = lines_in_depth_image(*features, file_.rig().camera);
  return keyframe;
}

void DenseBuilder::rescue_images(KeyframeId id) {
  std::optional<PackedKeyframe> packed = file_.read_packed(id);
  const std::scoped_lock lock(rescued_mutex_);
  if (packed) rescued_.emplace(static_cast<int>(id), std::move(*packed));
}

void DenseBuilder::remove(KeyframeId id) {
  driver_.remove(static_cast<int>(id));
  const std::scoped_lock lock(rescued_mutex_);
  rescued_.erase(static_cast<int>(id));
}

std::optional<RgbdImage> DenseBuilder::read_images(int id) {
  if (std::optional<RgbdImage> images = file_.read_images(KeyframeId{id})) return images;
  const std::scoped_lock lock(rescued_mutex_);
  const auto rescued = rescued_.find(id);
  return rescued == rescued_.end() ? std::nullopt : std::optional(rescued->second.decode_images(decoder_));
}

void DenseBuilder::rebuild(const std::vector<View>& keyframes, const std::function<bool()>& on_keyframe) {
  std::vector<DenseKeyframe> all;
  all.reserve(keyframes.size());
  for (const View& view : keyframes) all.push_back(keyframe_of(view));
  driver_.rebuild(std::move(all), on_keyframe);
}

DenseDriver& DenseBuilder::caught_up() {
  driver_.catch_up();
  driver_.carry_ids_over();
  return driver_;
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
  for (const KeyframeId id : atlas.keyframes_of(map)) views.push_back(atlas.light_view(id));
  return views;
}

}  // namespace plumbline
