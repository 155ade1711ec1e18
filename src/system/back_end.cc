#include "system/back_end.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "dense/paging/heap.h"
#include "loops/recognition.h"
#include "mapping/neighbourhood.h"
#include "mapping/regions.h"
#include "mapping/renewal.h"
#include "mapping/ties.h"
#include "plumbline/error.h"
#include "sparse/results.h"
#include "system/stages.h"

namespace plumbline {
namespace {

constexpr double checkpoint_interval_s = 2;  // Of the recording's time, so that reruns write the same file.
constexpr std::size_t max_lost_frames = 100;

// By then the rig has usually turned enough to tell the accelerometer's bias from a tilt.
constexpr int keyframes_to_refine_gravity = 30;
constexpr int rounds_after_loop = 2;
constexpr BundleOptions round_after_loop{.rounds = 1, .iterations_per_round = 4};
// About what a full adjustment takes, so that tracking rarely waits for it.
constexpr int least_adjustment_frames = 10, keyframes_adjusted_per_frame = 2;

// What has changed cannot leave memory until it is saved, so much change brings the checkpoint forward.
constexpr int max_unsaved_keyframes = 24;

// What stays in memory for good, as measured at the default options.
constexpr std::size_t skeleton_bytes_per_keyframe = 32'000, skeleton_bytes_per_frame = 200;

}  // namespace

BackEnd::BackEnd(const Setup& setup, const Rig& rig, const MapFiles& files)
    : setup_(setup),
      localize_only_(files.localize_only),
      budget_(divide_memory(setup.options, rig)),
      caretaker_(setup, atlas_, localize_only_, files.resume, std::bind_front(&BackEnd::recognise_place, this)),
      mapper_(setup, atlas_),
      loops_(setup, atlas_),
      adjustment_worker_(has_thread(setup.options, Stage::full_adjustment), 1) {
  if (localize_only_ && files.load.empty()) throw Error("localising needs an atlas to load");
  if (localize_only_ && !files.record.empty()) throw Error("localising changes no map, so there is no atlas to record");
  auto file = localize_only_ ? AtlasFile::open(files.load, rig) : AtlasFile::create(files.record, rig, files.load);
  atlas_ = file->load_lazily(setup.options, budget_.sparse_cache_bytes);
  for (const auto& [map, members] : atlas_.census().maps()) {
    if (atlas_.is_scale_unknown(map) && !setup.is_mono()) {
      throw Error(
          fmt::format("{} was made by a single camera and is not in metres, so measured depths cannot fit it. "
                      "Use it with --mono",
                      files.load.string()));
    }
  }
  caretaker_.begin(*file);
  std::vector<FramePose> loaded_frames;
  if (localize_only_) loaded_frames.assign(std::as_const(atlas_.frames).begin(), std::as_const(atlas_.frames).end());
  atlas_.frames.clear();
  places_ = PlaceIndex(atlas_);
  tied_ = atlas_.changes_since(0).number;
  volumetric_.emplace(std::move(file), setup.options, std::move(loaded_frames));
  // The loaded map's labels are those that its last run reported. Asking for them now is what carries them over.
  if (setup.options.segmentation.enabled && !localize_only_)
    volumetric_->with_dense_map(atlas_, [](DenseBuilder& builder) { return builder.segments(); });
}

AnchoredPose BackEnd::insert(TrackedFrame frame, PendingImages images, Pace pace) try {
  if (failure_) std::rethrow_exception(failure_);
  const std::int64_t time_ns = frame.time_ns;
  if (frame.scale != scale_) frame.rescale(scale_ / frame.scale);
  if (!lost_frames_.empty() && lost_frames_.back().time_ns >= time_ns)
    std::erase_if(lost_frames_, [&](const LostFrame& lost) { return lost.time_ns == time_ns; });
  // Wheels know nothing of it if the robot is carried off in the dark.
  const bool is_unseen = frame.wheels && frame.wheels->is_carried;
  AnchoredPose pose =
      localize_only_ ? caretaker_.wayfinder()->insert(frame) : map_frame(std::move(frame), std::move(images), pace);
  volumetric_->follow(atlas_, pose);
  caretaker_.note_place(time_ns, pose);
  is_unseen ? whereabouts_.note_lost(time_ns) : whereabouts_.note_tracked(atlas_, time_ns, pose);
  atlas_.trim();
  return pose;
} catch (...) {
  failure_ = std::current_exception();
  throw;
}

AnchoredPose BackEnd::map_frame(TrackedFrame frame, PendingImages images, Pace pace) {
  const std::int64_t time_ns = frame.time_ns;
  if (full_adjustment_.valid() && is_due(setup_.options, full_adjustment_, --frames_until_adoption_ <= 0)) {
    adopt_full_adjustment();
    unsaved_keyframes_ = max_unsaved_keyframes;
    volumetric_->correct(atlas_);
  }
  const Stopwatch stopwatch;
  const bool is_keyframe = frame.keyframe.has_value();
  if (is_keyframe) volumetric_->store(frame.keyframe->view.id, std::move(images));
  const double scene_depth_m = is_keyframe ? frame.keyframe->view.features.scene_depth_m() : 0;
  AnchoredPose pose = mapper_.insert(std::move(frame), pace);
  if (caretaker_.follow(pose, is_keyframe)) {
    volumetric_->correct(atlas_);
    start_full_adjustment(atlas_.resolve(pose).anchor);
  }
  crop_images();
  if (is_keyframe) {
    places_.prune(atlas_);
    if (setup_.options.loops.enabled) look_for_loop(pose.anchor);
    places_.add(atlas_.keyframes[pose.anchor]);
    scale_ *= atlas_.keyframes[pose.anchor].features.scene_depth_m() / scene_depth_m;
    ++unsaved_keyframes_;
    keyframe_durations_.add(stopwatch.elapsed_ms());
    volumetric_->fuse(atlas_, pose.anchor);
    const MapId map = atlas_.keyframes[pose.anchor].map;
    if (++keyframes_ == keyframes_to_refine_gravity && setup_.imu && atlas_.gravity_of(map) &&
        !full_adjustment_.valid())
      start_full_adjustment(pose.anchor);
  }
  if (mapper_.has_turned_map()) {
    cancel_full_adjustment();  // It would turn the map back.
    if (setup_.is_mono() && is_keyframe) start_full_adjustment(pose.anchor);
    volumetric_->correct(atlas_);
  }
  checkpoint_if_due(time_ns);
  return pose;
}

void BackEnd::insert_lost(std::int64_t time_ns, Features features) {
  whereabouts_.note_lost(time_ns);
  atlas_.trim();
  if (localize_only_) return;
  if (!features.points.empty()) lost_frames_.push_back({time_ns, std::move(features)});
  if (lost_frames_.size() > max_lost_frames) lost_frames_.pop_front();
  checkpoint_if_due(time_ns);
}

Bearings BackEnd::bearings_at(const AnchoredPose& pose) const {
  if (localize_only_) return {caretaker_.wayfinder()->local_map(pose.anchor), atlas_.camera_from_world(pose)};
  LocalMap local_map = copy_local_map(atlas_, neighbourhood_of(atlas_, pose.anchor));
  hide_outdated_views(atlas_, local_map);
  return {std::move(local_map), atlas_.camera_from_world(pose), mapper_.calibration().right_turn_rad(), scale_};
}

std::optional<Bearings> BackEnd::recognise(const Features& features) const {
  Wayfinder* const wayfinder = caretaker_.wayfinder();
  const std::optional<AnchoredPose> pose =
      wayfinder != nullptr ? wayfinder->recognise(features) : recognise_place(features, false);
  return pose ? std::optional(bearings_at(*pose)) : std::nullopt;
}

std::optional<AnchoredPose> BackEnd::recognise_place(const Features& features, bool looks_anywhere) const {
  const std::optional<Recognition> recognition = recognise_frame(setup_, atlas_, places_, features, [&](KeyframeId id) {
    return looks_anywhere || whereabouts_.could_be_near(atlas_, id);
  });
  return recognition ? std::optional(recognition->pose) : std::nullopt;
}

void BackEnd::crop_images() {
  if (caretaker_.has_images_to_crop())
    volumetric_->with_file([&](const AtlasFile& file) { caretaker_.crop_images(file); });
}

void BackEnd::look_for_loop(KeyframeId id) {
  const std::optional<Recognition> recognition = recognise_keyframe(setup_, atlas_, places_, id);
  if (!recognition) return;
  const bool is_merge = atlas_.map_of(id) != atlas_.map_of(recognition->pose.anchor);
  const bool is_metric =
      !atlas_.is_scale_unknown(atlas_.map_of(id)) && !atlas_.is_scale_unknown(atlas_.map_of(recognition->pose.anchor));
  if (is_merge && is_metric && !whereabouts_.allows_merge(atlas_, id, recognition->pose)) return;
  const int undone = loops_.undone();
  const Closure closure = loops_.close(id, recognition->pose, recognition->scale);
  if (loops_.undone() > undone) mapper_.forget_matches_from(loops_.first_undone_frame());
  const bool has_moved_map = closure == Closure::loop || closure == Closure::merge;
  if (has_moved_map || loops_.undone() > undone) volumetric_->correct(atlas_);
  if (has_moved_map) start_full_adjustment(id);
}

// Of a large map it takes the region around the keyframe. One that is still under way knows nothing of this loop.
void BackEnd::start_full_adjustment(KeyframeId centre) {
  cancel_full_adjustment();
  is_cancelled_ = std::make_shared<std::atomic<bool>>(false);
  const std::vector<KeyframeId> keyframes = region_around(atlas_, centre);
  Adjustment region(atlas_, keyframes);
  mapper_.calibration().prepare(region);
  full_adjustment_ = adjustment_worker_.ask(
      [&model = setup_.model, is_cancelled = is_cancelled_, adjustment = std::move(region)]() mutable {
        for (int round = 0; round < rounds_after_loop && !*is_cancelled; ++round)
          adjustment.solve(model, round_after_loop);
        give_heap_back();  // An adjustment frees much that its thread will not need again soon.
        return std::move(adjustment);
      });
  frames_until_adoption_ = least_adjustment_frames + static_cast<int>(keyframes.size()) / keyframes_adjusted_per_frame;
}

void BackEnd::cancel_full_adjustment() {
  if (is_cancelled_) *is_cancelled_ = true;
  full_adjustment_ = {};
}

void BackEnd::adopt_full_adjustment() {
  full_adjustment_.get().apply_late(atlas_);
  mapper_.set_upright();
}

void BackEnd::checkpoint_if_due(std::int64_t time_ns) {
  if (checkpoint_time_ns_ && to_seconds(time_ns - *checkpoint_time_ns_) < checkpoint_interval_s &&
      unsaved_keyframes_ < max_unsaved_keyframes)
    return;
  checkpoint_time_ns_ = time_ns;
  unsaved_keyframes_ = 0;
  // While their landmarks are still in memory.
  for (const KeyframeId id : atlas_.changes_since(tied_).keyframes) measure_ties(setup_, id, atlas_);
  tied_ = atlas_.changes_since(tied_).number;
  checkpoint();
}

// Waits for the file, so that the rows of one step are gone before the next step makes more.
void BackEnd::relieve() {
  checkpoint();
  atlas_.trim();
  volumetric_->with_file([](const AtlasFile&) {});
  give_heap_back();
}

void BackEnd::checkpoint() {
  if (!localize_only_) volumetric_->checkpoint(atlas_);
  caretaker_.keep_place();
}

void BackEnd::finish() {
  if (failure_) std::rethrow_exception(failure_);
  if (localize_only_) {
    caretaker_.keep_place();
    return volumetric_->finish(atlas_);
  }
  if (full_adjustment_.valid()) adopt_full_adjustment();
  caretaker_.settle_hint();
  crop_images();
  relieve();
  mapper_.finish([this] { relieve(); });
  for (const auto& [time_ns, features] : std::exchange(lost_frames_, {})) {
    if (const auto found = recognise_frame(setup_, atlas_, places_, features))
      atlas_.frames.push_back({time_ns, found->pose});
    atlas_.trim();
  }
  remove_cropped_landmarks(atlas_);
  checkpoint();
  volumetric_->finish(atlas_);
  volumetric_->with_dense_map(atlas_, [](const DenseBuilder&) {});
  plan_frame();
  checkpoint();
  volumetric_->with_file([](const AtlasFile&) {});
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
  statistics.is_scale_unknown = maps.empty() ? setup_.is_mono() : atlas_.is_scale_unknown(maps.front());
  if (statistics.is_scale_unknown && setup_.imu && !maps.empty()) {
    statistics.warnings.emplace_back(
        "the IMU has not shown the scale, so lengths are not in metres. It takes a few seconds of changing speed");
  }
  statistics.loops = loops_.loops();
  statistics.readout_ms = 1000 * mapper_.calibration().readout_s();
  mapper_.calibration().report(statistics.calibration);
  statistics.map = keyframe_durations_.summary();
  caretaker_.report(statistics.warnings);
  if (loops_.undone() > 0) {
    statistics.warnings.push_back(
        fmt::format("{} proved false and had to be undone: two places look the same. Live poses were wrong until then",
                    counted(loops_.undone(), "loop")));
  }
  if (skeleton_bytes_per_keyframe * atlas_.keyframes.size() + skeleton_bytes_per_frame * atlas_.frames.size() >
      budget_.skeleton_bytes) {
    statistics.warnings.push_back(
        fmt::format("the poses and links of {} take more than their share of {} MB of memory, so the run may exceed "
                    "that. Raise --memory",
                    counted(atlas_.keyframes.size(), "keyframe"), budget_.total_bytes >> 20U));
  }
  if (maps.size() > 1) {
    statistics.warnings.push_back(
        fmt::format("there are {} maps that have not met, each with a world frame of its own", maps.size()));
  }
}

}  // namespace plumbline
