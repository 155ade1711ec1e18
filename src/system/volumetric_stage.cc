#include "system/volumetric_stage.h"

#include "sparse/results.h"
#include "system/stages.h"

namespace plumbline {
namespace {

// Images are large, so few may wait for the disk. The dense map reads them back, so any number may wait for it.
constexpr std::size_t storage_backlog = 16;

}  // namespace

VolumetricStage::VolumetricStage(std::unique_ptr<AtlasFile> file, const Options& options)
    : options_(options),
      file_(std::move(file)),
      builder_(*file_, options),
      dense_worker_(has_thread(options, Stage::dense), Worker::unlimited),
      storage_worker_(has_thread(options, Stage::storage), storage_backlog) {}

VolumetricStage::~VolumetricStage() { ++rebuilds_; }  // Stops a rebuild that is under way.

void VolumetricStage::store(KeyframeId id, PendingImages images) {
  storage_worker_.post([this, id, images = std::move(images)] { file_->write_images(id, images()); });
}

void VolumetricStage::checkpoint(const Atlas& atlas) { storage_worker_.post(file_->checkpoint(atlas, options_)); }

void VolumetricStage::fuse(const Atlas& atlas, KeyframeId id) {
  const View& keyframe = atlas.keyframes[id];
  if (keyframe.map == shown_map_) {
    post_dense([this, keyframe] { builder_.add(keyframe); });
  } else {
    follow_largest_map(atlas);
  }
}

void VolumetricStage::rebuild(const Atlas& atlas) {
  shown_map_ = MapId::none;
  follow_largest_map(atlas);
}

void VolumetricStage::pack(View keyframe, std::promise<std::string> promise) {
  storage_worker_.post([this, keyframe = std::move(keyframe), promise = std::move(promise)]() mutable {
    try {
      std::optional<PackedKeyframe> packed = file_->read_packed(keyframe.id);
      if (!packed) return promise.set_value({});
      packed->time_ns = keyframe.time_ns;
      packed->depth_from_colour = keyframe.features->surface.depth_from_colour;
      packed->lines = lines_in_depth_image(*keyframe.features, packed->rig.camera);
      promise.set_value(packed->to_bytes());
    } catch (...) {
      promise.set_exception(std::current_exception());
    }
  });
}

void VolumetricStage::follow_largest_map(const Atlas& atlas) {
  const std::vector<MapId> maps = maps_by_size(atlas);
  if (maps.empty() || maps.front() == shown_map_) return;
  shown_map_ = maps.front();
  post_dense([this, keyframes = views_of(atlas, shown_map_), rebuild = ++rebuilds_] {
    builder_.rebuild(keyframes, [&] { return rebuild != rebuilds_; });
  });
}

// By way of the storage queue, so that the images are in the file before they are needed.
void VolumetricStage::post_dense(std::function<void()> job) {
  storage_worker_.post([this, job = std::move(job)] { dense_worker_.post(job); });
}

}  // namespace plumbline
