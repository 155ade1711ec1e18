#include "system/volumetric_stage.h"

#include "plumbline/error.h"
#include "sparse/results.h"
#include "system/atlas_trail.h"
#include "system/stages.h"
#include "upkeep/plan_frame.h"

namespace plumbline {
namespace {

// Images are large, so few may wait for the disk. The dense map reads them back, so any number may wait for it.
constexpr std::size_t storage_backlog = 16;
constexpr int frames_per_repair = 30;

}  // namespace

VolumetricStage::VolumetricStage(std::unique_ptr<AtlasFile> file, const Options& options,
                                 std::vector<FramePose> loaded_frames)
    : options_(options),
      file_(std::move(file)),
      builder_(*file_, options),
      watch_(file_->rig(), options,
             [this](KeyframeId id) {
               std::optional<RgbdImage> images = with_file([&](const AtlasFile& from) { return from.read_images(id); });
               return images ? std::optional(std::move(images->depth)) : std::nullopt;
             }),
      loaded_frames_(std::move(loaded_frames)),
      dense_worker_(has_thread(options, Stage::dense), Worker::unlimited),
      storage_worker_(has_thread(options, Stage::storage), storage_backlog) {}

VolumetricStage::~VolumetricStage() { is_ending_ = true; }

void VolumetricStage::store(KeyframeId id, PendingImages images) {
  storage_worker_.post([this, id, images = std::move(images)] { file_->write_images(id, images()); });
}

void VolumetricStage::checkpoint(const Atlas& atlas) {
  if (is_fusing()) take_changes(atlas);
  storage_worker_.post(file_->checkpoint(atlas, options_));
}

void VolumetricStage::follow(const Atlas& atlas, const AnchoredPose& pose) {
  const Keyframe* const anchor = atlas.keyframes.find(pose.anchor);
  if (anchor == nullptr) return;
  const SE3 world_from_camera = atlas.camera_from_world(pose).inverse();
  here_ = world_from_camera.translation;
  last_pose_ = pose;
  if (!is_fusing()) return;
  if (anchor->map != shown_map_) show(atlas, anchor->map);
  post_dense([this, world_from_camera] { builder_.driver().extend_trail(world_from_camera); });
  if (++frames_ % frames_per_repair != 0) return;
  post_dense([this, here = here_] {
    builder_.driver().flush();  // A camera at rest brings no keyframe to fill the batch.
    builder_.driver().repair_some(here);
  });
}

bool VolumetricStage::inspect(const Atlas& atlas, Look look) {
  if (atlas.keyframes.find(last_pose_.anchor) == nullptr) return false;
  const ChangeWatch::Finding finding = watch_.inspect(atlas, last_pose_, std::move(look));
  const bool has_news = finding.has_new_glimpse || !finding.withdrawn.empty();
  if (has_news && is_fusing() && atlas.map_of(last_pose_.anchor) == shown_map_) {
    post_dense([this, glimpses = watch_.glimpses_in(atlas, shown_map_), withdrawn = finding.withdrawn] {
      if (withdrawn.empty()) return builder_.driver().add_glimpse(glimpses);
      builder_.driver().withdraw_glimpses(glimpses, withdrawn);
    });
  }
  return finding.is_suspected;
}

void VolumetricStage::fuse(const Atlas& atlas, KeyframeId id) {
  follow(atlas, {id, {}});
  if (!is_fusing() || !shown_.insert(id).second) return;
  post_dense([this, keyframe = builder_.keyframe_of(atlas.keyframes[id])] { builder_.driver().add(keyframe); });
}

void VolumetricStage::correct(const Atlas& atlas) {
  if (!is_fusing()) return;
  take_changes(atlas);
  if (const Keyframe* const anchor = atlas.keyframes.find(last_pose_.anchor)) {
    here_ = anchor->camera_from_world.inverse().translation;
    if (anchor->map != shown_map_) return show(atlas, anchor->map);
  }
  std::vector<DenseKeyframe> keyframes;
  for (const KeyframeId id : std::exchange(touched_, {})) {
    const Keyframe* const keyframe = atlas.keyframes.find(id);
    if (keyframe == nullptr) continue;
    if (keyframe->map == shown_map_) {
      shown_.insert(id);
      keyframes.push_back(builder_.keyframe_of(*keyframe));
    } else if (shown_.contains(id)) {  // The map has been split.
      return switch_to(atlas, shown_map_);
    }
  }
  post_surroundings(atlas);
  post_dense([this, keyframes = std::move(keyframes), here = here_] { builder_.driver().correct(keyframes, here); });
}

void VolumetricStage::finish(const Atlas& atlas) {
  is_finished_ = true;
  if (const std::vector<MapId> maps = maps_by_size(atlas); is_fusing() && !maps.empty()) rebuild(atlas, maps.front());
}

std::optional<SE3> VolumetricStage::settle_plan_frame(Atlas& atlas) {
  const std::vector<MapId> maps = maps_by_size(atlas);
  if (maps.empty()) return std::nullopt;
  const MapId map = maps.front();
  if (!plan_frame_of(atlas, map)) {
    const std::optional<SE3> fitted =
        with_dense_map(atlas, [&, upright = is_upright(atlas, map)](DenseBuilder& builder) {
          builder.driver().catch_up();
          return shown_map_ == map ? builder.driver().fit_plan_frame(upright) : std::nullopt;
        });
    if (fitted) keep_plan_frame(atlas, *fitted);
  }
  return plan_frame_of(atlas, map);
}

void VolumetricStage::keep_plan_frame(Atlas& atlas, const SE3& plan_from_world) {
  const std::vector<MapId> maps = maps_by_size(atlas);
  if (maps.empty()) throw Error("there is no map yet to keep a floor plan's frame in. Set it once a frame is tracked");
  set_plan_frame(atlas, maps.front(), plan_from_world);
  if (shown_map_ != maps.front()) return;
  post_dense([this, frame = plan_frame_of(atlas, shown_map_)] { builder_.driver().set_plan_frame(frame); });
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

void VolumetricStage::wake(const Atlas& atlas) {
  is_awake_ = true;
  if (!is_fusing() || shown_map_ != MapId::none) return;
  if (const Keyframe* const anchor = atlas.keyframes.find(last_pose_.anchor); anchor != nullptr && !is_finished_)
    return rebuild(atlas, anchor->map);
  if (const std::vector<MapId> maps = maps_by_size(atlas); !maps.empty()) rebuild(atlas, maps.front());
}

// A map that has joined another lives on in it, and only moves.
void VolumetricStage::show(const Atlas& atlas, MapId map) {
  take_changes(atlas);
  const auto is_in_map = [&](KeyframeId id) { return atlas.keyframes[id].map == map; };
  if (shown_.empty() || !std::ranges::all_of(shown_, is_in_map)) return switch_to(atlas, map);
  shown_map_ = map;
  for (const KeyframeId id : atlas.keyframes_of(map)) touched_.insert(id);
  correct(atlas);
}

void VolumetricStage::switch_to(const Atlas& atlas, MapId map) {
  post_dense([this, keyframes = take_all(atlas, map), here = here_] { builder_.driver().switch_to(keyframes, here); });
}

void VolumetricStage::rebuild(const Atlas& atlas, MapId map) {
  post_dense([this, keyframes = take_all(atlas, map)] {
    builder_.driver().rebuild(keyframes, [&] { return is_ending_.load(); });
  });
}

std::vector<DenseKeyframe> VolumetricStage::take_all(const Atlas& atlas, MapId map) {
  take_changes(atlas);
  shown_map_ = map;
  shown_.clear();
  touched_.clear();
  post_surroundings(atlas);
  std::vector<DenseKeyframe> keyframes;
  for (const KeyframeId id : atlas.keyframes_of(map)) {
    shown_.insert(id);
    keyframes.push_back(builder_.keyframe_of(atlas.keyframes[id]));
  }
  return keyframes;
}

void VolumetricStage::take_changes(const Atlas& atlas) {
  const AtlasChanges changes = atlas.changes_since(seen_);
  seen_ = changes.number;
  for (const KeyframeId id : changes.keyframes) {
    if (atlas.keyframes.find(id) != nullptr) {
      touched_.insert(id);
    } else if (shown_.erase(id) > 0) {
      storage_worker_.post([this, id] { builder_.rescue_images(id); });
      post_dense([this, id] { builder_.remove(id); });
    }
  }
}

// All that follows the keyframes of the map that is shown.
void VolumetricStage::post_surroundings(const Atlas& atlas) {
  post_dense([this, trail = trail_of(*file_, atlas, shown_map_, loaded_frames_),
              frame = plan_frame_of(atlas, shown_map_), glimpses = watch_.glimpses_in(atlas, shown_map_)] {
    builder_.driver().set_trail(trail);
    builder_.driver().set_plan_frame(frame);
    builder_.driver().set_glimpses(glimpses);
  });
}

// By way of the storage queue, so that the images are in the file before they are needed.
void VolumetricStage::post_dense(std::function<void()> job) {
  storage_worker_.post([this, job = std::move(job)]() mutable { dense_worker_.post(std::move(job)); });
}

}  // namespace plumbline
