#include "system/back_end.h"

#include <fmt/format.h>

#include <algorithm>

#include "loops/loop_closing.h"
#include "loops/recognition.h"
#include "mapping/neighbourhood.h"
#include "plumbline/error.h"
#include "sparse/results.h"
#include "system/stages.h"

namespace plumbline {
namespace {

constexpr double checkpoint_interval_s = 2;  // Of the recording's time, so that reruns write the same file.
constexpr std::size_t max_lost_frames = 100;

// By then the rig has usually turned enough to tell the accelerometer's bias from a tilt.
constexpr int keyframes_to_refine_gravity = 30;
constexpr BundleOptions after_loop{.rounds = 2, .iterations_per_round = 4};

}  // namespace

BackEnd::BackEnd(const Setup& setup, const Rig& rig, const MapFiles& files)
    : setup_(setup),
      localize_only_(files.localize_only),
      mapper_(setup, atlas_),
      adjustment_worker_(has_thread(setup.options, Stage::full_adjustment), 64) {
  if (localize_only_ && files.load.empty()) throw Error("localising needs an atlas to load");
  if (localize_only_ && !files.record.empty()) throw Error("localising changes no map, so there is no atlas to record");
  auto file = localize_only_ ? AtlasFile::open(files.load, rig) : AtlasFile::create(files.record, rig, files.load);
  if (!files.load.empty()) atlas_ = file->load(setup.options);
  atlas_.frames.clear();
  for (const Keyframe& keyframe : atlas_.keyframes) places_.add(keyframe.id, keyframe.features);
  volumetric_.emplace(std::move(file), setup.options);
  // The loaded map's labels are those that its last run reported. Asking for them now is what carries them over.
  if (setup.options.segmentation.enabled && !localize_only_)
    volumetric_->with_dense_map(atlas_, [](DenseBuilder& builder) { return builder.segments(); });
}

AnchoredPose BackEnd::insert(TrackedFrame frame, PendingImages images, Pace pace) {
  const std::int64_t time_ns = frame.time_ns;
  if (localize_only_) return atlas_.frames.emplace_back(time_ns, frame.pose).pose;

  if (full_adjustment_.valid() && is_due(setup_.options, full_adjustment_, --frames_until_adoption_ <= 0)) {
    adopt_full_adjustment();
    volumetric_->rebuild(atlas_);
  }
  const Stopwatch stopwatch;
  const bool is_keyframe = frame.keyframe.has_value();
  if (is_keyframe) volumetric_->store(frame.keyframe->view.id, std::move(images));
  AnchoredPose pose = mapper_.insert(std::move(frame), pace);
  if (is_keyframe) {
    places_.prune(atlas_);
    if (setup_.options.loops.enabled) look_for_loop(pose.anchor);
    places_.add(pose.anchor, atlas_.keyframes[pose.anchor].features);
    keyframe_durations_.add(stopwatch.elapsed_ms());
    volumetric_->fuse(atlas_, pose.anchor);
    const MapId map = atlas_.keyframes[pose.anchor].map;
    if (++keyframes_ == keyframes_to_refine_gravity && setup_.imu && atlas_.gravity_of(map) &&
        !full_adjustment_.valid())
      start_full_adjustment(map);
  }
  if (mapper_.has_turned_map()) {
    full_adjustment_ = {};  // It would turn the map back.
    volumetric_->rebuild(atlas_);
  }
  checkpoint_if_due(time_ns);
  return pose;
}

void BackEnd::insert_lost(std::int64_t time_ns, Features features) {
  if (localize_only_) return;
  if (!features.points.empty()) lost_frames_.push_back({time_ns, std::move(features)});
  if (lost_frames_.size() > max_lost_frames) lost_frames_.pop_front();
  checkpoint_if_due(time_ns);
}

Bearings BackEnd::bearings_at(const AnchoredPose& pose) const {
  return {copy_local_map(atlas_, neighbourhood_of(atlas_, pose.anchor)), atlas_.camera_from_world(pose)};
}

std::optional<Bearings> BackEnd::recognise(const Features& features) const {
  const std::optional<Recognition> recognition = recognise_frame(setup_, atlas_, places_, features);
  return recognition ? std::optional(bearings_at(recognition->pose)) : std::nullopt;
}

void BackEnd::look_for_loop(KeyframeId id) {
  const std::optional<Recognition> recognition = recognise_keyframe(setup_, atlas_, places_, id);
  if (!recognition) return;
  const Closure closure = close_loop(setup_, id, recognition->pose, atlas_);
  if (closure != Closure::loop && closure != Closure::merge) return;
  ++loops_;
  start_full_adjustment(atlas_.keyframes[id].map);
}

// One that is still under way knows nothing of this loop, so its result is dropped.
void BackEnd::start_full_adjustment(MapId map) {
  const std::vector<KeyframeId> keyframes = atlas_.keyframes_of(map);
  full_adjustment_ =
      adjustment_worker_.ask([&model = setup_.model, adjustment = Adjustment(atlas_, keyframes)]() mutable {
        adjustment.solve(model, after_loop);
        return std::move(adjustment);
      });
  frames_until_adoption_ =
      10 + static_cast<int>(keyframes.size()) / 2;  // About what it takes, so tracking rarely waits.
}

void BackEnd::adopt_full_adjustment() {
  full_adjustment_.get().apply_late(atlas_);
  mapper_.set_upright();
}

void BackEnd::checkpoint_if_due(std::int64_t time_ns) {
  if (checkpoint_time_ns_ && to_seconds(time_ns - *checkpoint_time_ns_) < checkpoint_interval_s) return;
  checkpoint_time_ns_ = time_ns;
  checkpoint();
}

void BackEnd::checkpoint() {
  if (!localize_only_) volumetric_->checkpoint(atlas_);
}

void BackEnd::finish() {
  if (localize_only_) return;
  if (full_adjustment_.valid()) adopt_full_adjustment();
  mapper_.finish();
  for (const auto& [time_ns, features] : std::exchange(lost_frames_, {})) {
    if (const auto found = recognise_frame(setup_, atlas_, places_, features))
      atlas_.frames.push_back({time_ns, found->pose});
  }
  checkpoint();
  volumetric_->rebuild(atlas_);
  volumetric_->with_builder([](const DenseBuilder&) {});
}

void BackEnd::save(const std::filesystem::path& file) {
  checkpoint();
  volumetric_->with_file([&](const AtlasFile& atlas_file) { atlas_file.save_as(file); });
}

void BackEnd::report(Statistics& statistics) const {
  statistics.tracked = static_cast<int>(atlas_.frames.size());
  statistics.keyframes = static_cast<int>(atlas_.keyframes.size());
  statistics.points = static_cast<int>(atlas_.landmarks.points.size());
  statistics.lines = static_cast<int>(atlas_.landmarks.lines.size());
  const std::vector<MapId> maps = maps_by_size(atlas_);
  statistics.maps = static_cast<int>(maps.size());
  statistics.is_upright = !maps.empty() && is_upright(atlas_, maps.front());
  statistics.loops = loops_;
  statistics.readout_ms = 1000 * mapper_.readout_s();
  statistics.map = keyframe_durations_.summary();
  if (maps.size() > 1) {
    statistics.warnings.push_back(
        fmt::format("there are {} maps that have not met, each with a world frame of its own", maps.size()));
  }
}

}  // namespace plumbline
