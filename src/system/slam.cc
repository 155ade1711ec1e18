#include "plumbline/slam.h"

#include <fmt/format.h>

#include <algorithm>
#include <mutex>

#include "base/pixels.h"
#include "base/text.h"
#include "io/timestamp.h"
#include "plumbline/error.h"
#include "sparse/results.h"
#include "system/frame_check.h"
#include "system/lookout.h"
#include "system/mapping_link.h"
#include "system/miscalibration.h"
#include "system/odometry.h"
#include "upkeep/contents.h"

namespace plumbline {

// Tracking, on the caller's thread, and the questions that any thread may put to the back end.
class Slam::Pipeline {
 public:
  Pipeline(const Rig& rig, const Options& options, const MapFiles& files)
      : rig_(rig),
        setup_(rig, options),
        front_end_(rig.is_mono ? make_mono_front_end(setup_)
                   : rig.right ? make_stereo_front_end(rig, setup_)
                               : make_rgbd_front_end(rig, setup_)),
        mapping_(setup_, rig, files),
        lookout_(rig, setup_.options, files.localize_only),
        tracker_(setup_, mapping_.first_atlas(), files.localize_only,
                 [this](const Features& features) { return mapping_.recognise(features); }) {}

  Estimate track(const Frame& given) {
    const Stopwatch stopwatch;
    const std::scoped_lock lock(tracking_mutex_);
    check(given);
    frame_check_.look_at_all(given);
    const Frame frame = frame_check_.mended(given);
    const Expectation expected{depth_from_colour(frame), tracker_.scene_depth_m(), mapping_.right_turn_rad()};
    std::unique_ptr<Perception> seen = front_end_->perceive(frame, expected);
    seen->admitted.mask = setup_.mask;
    if (!tracker_.has_started()) seen->description();  // A rig that proves to be wrong is refused before any change.
    last_time_ns_ = frame.time_ns;
    ++frames_;
    const double scale_before = tracker_.scale();
    odometry_.change_world(mapping_.deliver(frame.time_ns, tracker_));
    tracker_.add_imu(frame.imu);
    tracker_.add_odometry(frame.time_ns, frame.odometry);
    Tracker::Result result = tracker_.track(frame.time_ns, *seen);
    if (result.frame) result.frame->exposure.right_turn_rad = expected.right_turn_rad;
    if (result.estimate.is_keyframe || result.may_become_keyframe) seen->keep_pixels();
    result.estimate.is_scale_unknown = tracker_.is_scale_unknown();
    std::optional<Look> look = lookout_.look(result, tracker_.scene_depth_m(), *seen);
    track_durations_.add(stopwatch.elapsed_ms());

    if (result.estimate.state == TrackingState::waiting && seen->admitted.image &&
        !KeyframeChoice::can_start_map(seen->description().features))
      ++(seen->description().has_depth ? waited_for_features_ : waited_for_depth_);
    waited_for_depth_ -= std::min<int>(waited_for_depth_, result.earlier.size());
    mapping_.send(result, std::move(seen), tracker_);
    if (look) lookout_.send(std::move(*look), mapping_);
    odometry_.change_world(result.new_from_old_world);
    const bool is_rescaled = tracker_.scale() != scale_before;
    result.estimate.has_jumped |= is_rescaled;
    if (result.estimate.has_pose())
      odometry_.follow(result.estimate, result.has_jumped || is_rescaled, tracker_.scene_depth_m());
    return odometry_.added_to(std::move(result.estimate));
  }

  Estimate propagate(std::span<const ImuSample> samples) {
    if (!setup_.imu) throw Error("propagate() needs an IMU: the rig has none, or imu.enabled is off");
    const std::scoped_lock lock(tracking_mutex_);
    tracker_.add_imu(samples);
    Estimate estimate = tracker_.propagate();
    estimate.is_scale_unknown = tracker_.is_scale_unknown();
    return odometry_.added_to(std::move(estimate));
  }

  void set_initial_pose(const SE3& world_from_camera, int map) {
    if (setup_.is_mono())
      throw Error("an initial pose is matched by depth, which a single camera does not measure. Leave it out");
    const std::scoped_lock lock(tracking_mutex_);
    mapping_.hint(world_from_camera, map);
  }

  void finish() {
    const std::scoped_lock lock(tracking_mutex_);
    if (std::exchange(is_finished_, true)) return;
    with_back_end([](BackEnd& back_end) { back_end.finish(); });
  }

  Statistics statistics() {
    const TrackingRecord record = tracking_record();
    return with_back_end([&](BackEnd& back_end) {
      Statistics result = record.completed_by(back_end);
      back_end.volumetric().with_builder([&](const DenseBuilder& builder) { builder.report(result); });
      return result;
    });
  }

  std::future<Snapshot> snapshot() {
    return mapping_.ask([record = tracking_record()](const BackEnd& back_end) {
      Snapshot result{.statistics = record.completed_by(back_end)};
      const Atlas& atlas = back_end.atlas();
      if (const std::vector<MapId> maps = maps_by_size(atlas); !maps.empty()) {
        result.trajectory = trajectory_of(atlas, maps.front());
        result.sparse_map = sparse_map_of(atlas, maps.front());
      }
      return result;
    });
  }

  std::future<std::string> pack_keyframe(KeyframeId id) {
    std::promise<std::string> promise;
    std::future<std::string> packed = promise.get_future();
    mapping_.post([id, promise = std::move(promise)](BackEnd& back_end) mutable {
      const Keyframe* const keyframe = back_end.atlas().keyframes.find(id);
      if (keyframe == nullptr) return promise.set_value({});
      back_end.volumetric().pack(static_cast<const View&>(*keyframe), std::move(promise));
    });
    return packed;
  }

  // Runs a job on the mapping thread, after every frame so far.
  template <class Job>
  std::invoke_result_t<Job, BackEnd&> with_back_end(Job job) {
    return mapping_.run(job);
  }

  template <class Job>
  std::invoke_result_t<Job, DenseBuilder&> with_dense_map(Job job) {
    if (setup_.is_mono())
      throw Error("a dense map and its segments need depth, which a single camera does not measure");
    return with_back_end(
        [&](BackEnd& back_end) { return back_end.volumetric().with_dense_map(back_end.atlas(), job); });
  }

 private:
  // Tracking's part of the statistics. Summing up hours of durations is left to the mapping thread.
  struct TrackingRecord {
    Statistics statistics;
    Durations durations;
    double given_offset_s;

    [[nodiscard]] Statistics completed_by(const BackEnd& back_end) const {
      Statistics result = statistics;
      result.track = durations.summary();
      back_end.report(result);
      std::ranges::move(name_miscalibrations(result.calibration, given_offset_s), std::back_inserter(result.warnings));
      return result;
    }
  };

  [[nodiscard]] TrackingRecord tracking_record() {
    const std::scoped_lock lock(tracking_mutex_);
    Statistics result{.frames = frames_,
                      .relocalisations = tracker_.relocalisations(),
                      .inertial_frames = tracker_.inertial_frames(),
                      .warnings = front_end_->warnings(),
                      .calibration = tracker_.calibration(),
                      .wheel_frames = tracker_.wheel_frames()};
    std::ranges::move(tracker_.warnings(), std::back_inserter(result.warnings));
    std::ranges::move(frame_check_.warnings(), std::back_inserter(result.warnings));
    const auto warn_of_wait = [&](int count, std::string_view cause) {
      if (count > 0)
        result.warnings.push_back(fmt::format("tracking could not start for {}: {}", counted(count, "frame"), cause));
    };
    warn_of_wait(waited_for_depth_, front_end_->why_no_depth());
    warn_of_wait(waited_for_features_, "the images were too dark or too plain");
    return {std::move(result), track_durations_, setup_.imu_time_offset_s};
  }

  void check(const Frame& frame) const {
    if (is_finished_)
      throw Error("track() was called after finish(). To go on, save the map and load it into a new Slam");
    check_frame(frame, rig_);
    if (last_time_ns_ && frame.time_ns <= *last_time_ns_) {
      throw Error(fmt::format("the frame at {} s is not newer than the one before, at {} s",
                              format_seconds(frame.time_ns), format_seconds(*last_time_ns_)));
    }
  }

  [[nodiscard]] SE3 depth_from_colour(const Frame& frame) const {
    if (!setup_.options.tracking.depth_time_correction) return {};
    return tracker_.motion().motion_over(to_seconds(frame.depth_time_ns.value_or(frame.time_ns) - frame.time_ns));
  }

  Rig rig_;
  Setup setup_;
  std::unique_ptr<FrontEnd> front_end_;
  MappingLink mapping_;
  Lookout lookout_;

  std::mutex tracking_mutex_;  // For the rest. Other threads hold it only to copy the record.
  FrameCheck frame_check_{rig_};
  Tracker tracker_;
  Odometry odometry_;
  std::optional<std::int64_t> last_time_ns_;
  bool is_finished_ = false;
  int frames_ = 0;
  int waited_for_depth_ = 0;
  int waited_for_features_ = 0;
  Durations track_durations_;
};

Slam::Slam(const Rig& rig, const Options& options, const MapFiles& files) {
  rig.validate();
  options.validate();
  pipeline_ = std::make_unique<Pipeline>(rig, options, files);
}

Slam::~Slam() = default;
Slam::Slam(Slam&&) noexcept = default;
Slam& Slam::operator=(Slam&&) noexcept = default;

Estimate Slam::track(const Frame& frame) { return pipeline_->track(frame); }
Estimate Slam::propagate(std::span<const ImuSample> samples) { return pipeline_->propagate(samples); }
void Slam::set_initial_pose(const Pose& world_from_camera, int map) {
  pipeline_->set_initial_pose(checked_pose(world_from_camera, "the initial pose"), map);
}
void Slam::finish() { pipeline_->finish(); }
Statistics Slam::statistics() const { return pipeline_->statistics(); }
std::future<Snapshot> Slam::snapshot() const { return pipeline_->snapshot(); }
std::future<std::string> Slam::pack_keyframe(int id) const { return pipeline_->pack_keyframe(KeyframeId{id}); }

Trajectory Slam::trajectory(int map) const {
  return pipeline_->with_back_end([&](const BackEnd& back_end) {
    const std::vector<MapId> maps = maps_by_size(back_end.atlas());
    if (map == 0 && maps.empty()) return Trajectory{};
    return trajectory_of(back_end.atlas(), numbered_map(maps, map));
  });
}

SparseMap Slam::sparse_map() const {
  return pipeline_->with_back_end([](const BackEnd& back_end) {
    const std::vector<MapId> maps = maps_by_size(back_end.atlas());
    return maps.empty() ? SparseMap{} : sparse_map_of(back_end.atlas(), maps.front());
  });
}

std::vector<Place> Slam::places() const {
  return pipeline_->with_back_end([](const BackEnd& back_end) { return places_of(back_end.atlas()); });
}

std::optional<Pose> Slam::plan_frame() const {
  const std::optional<SE3> frame = pipeline_->with_back_end([](BackEnd& back_end) { return back_end.plan_frame(); });
  return frame ? std::optional(to_pose(*frame)) : std::nullopt;
}

void Slam::set_plan_frame(const Pose& plan_from_world) {
  const SE3 frame = checked_pose(plan_from_world, "a floor plan's frame");
  pipeline_->with_back_end([&](BackEnd& back_end) { back_end.set_plan_frame(frame); });
}

Cloud Slam::cloud() const {
  return pipeline_->with_dense_map([](DenseBuilder& builder) { return builder.cloud(); });
}

DenseView Slam::dense() const {
  return pipeline_->with_dense_map([](DenseBuilder& builder) { return builder.view(); });
}

std::vector<MapSegment> Slam::segments() const {
  return pipeline_->with_dense_map([](DenseBuilder& builder) { return builder.segments(); });
}

Cloud Slam::segment_points(Label id) const {
  return pipeline_->with_dense_map([&](DenseBuilder& builder) { return builder.segment_points(id); });
}

LabelImage Slam::label_image(int keyframe) const {
  const View view = pipeline_->with_back_end([&](const BackEnd& back_end) -> View {
    const std::vector<MapId> maps = maps_by_size(back_end.atlas());
    std::vector<View> views = maps.empty() ? std::vector<View>() : views_of(back_end.atlas(), maps.front());
    std::ranges::stable_sort(views, {}, &View::time_ns);
    return numbered_keyframe(views, keyframe);
  });
  return pipeline_->with_dense_map([&](DenseBuilder& builder) { return builder.label_image(view); });
}

void Slam::save(const std::filesystem::path& file) const {
  pipeline_->with_back_end([&](BackEnd& back_end) { back_end.save(file); });
}

}  // namespace plumbline
