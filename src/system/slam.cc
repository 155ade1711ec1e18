#include "plumbline/slam.h"

#include <fmt/format.h>

#include <algorithm>
#include <deque>

#include "base/pixels.h"
#include "base/text.h"
#include "io/timestamp.h"
#include "plumbline/error.h"
#include "sparse/results.h"
#include "system/back_end.h"
#include "system/frame_check.h"
#include "system/front_end.h"
#include "system/odometry.h"
#include "system/stages.h"

namespace plumbline {
namespace {

// Mapping's answer to a frame is adopted this much later, in frames or in the recording's time, whichever comes first.
constexpr int lag_frames = 3;
constexpr double lag_s = 0.15;

constexpr std::size_t mapping_backlog = 256;

}  // namespace

// Tracking, on the caller's thread, and its conversation with the back end.
class Slam::Pipeline {
 public:
  Pipeline(const Rig& rig, const Options& options, const MapFiles& files)
      : rig_(rig),
        setup_(rig, options),
        front_end_(rig.right ? make_stereo_front_end(rig, setup_) : make_rgbd_front_end(rig, setup_)),
        back_end_(setup_, rig, files),
        tracker_(setup_, back_end_.atlas(), files.localize_only,
                 [this](const Features& features) { return recognise(features); }),
        mapping_worker_(has_thread(options, Stage::mapping), mapping_backlog),
        line_worker_(has_thread(options, Stage::lines), 1, Worker::Urgency::tracking) {}

  Estimate track(const Frame& given) {
    const Stopwatch stopwatch;
    check(given);
    frame_check_.look_at_all(given);
    const Frame frame = frame_check_.mended(given);
    Perception seen = front_end_->perceive(frame, depth_from_colour(frame), line_worker_);
    last_time_ns_ = frame.time_ns;
    ++frames_;
    adopt_answers(frame.time_ns);
    tracker_.add_imu(frame.imu);
    Tracker::Result result = tracker_.track(frame.time_ns, seen.features, seen.pyramid, [&] { seen.complete(); });
    track_durations_.add(stopwatch.elapsed_ms());

    if (result.has_jumped) questions_.clear();
    if (result.estimate.state == TrackingState::waiting) ++(seen.has_depth ? waited_for_features_ : waited_for_depth_);
    if (!result.frame) {
      mapping_worker_.post([this, time_ns = frame.time_ns, features = std::move(seen.features)]() mutable {
        back_end_.insert_lost(time_ns, std::move(features));
      });
    } else if (result.wants_local_map) {
      ask(std::move(*result.frame), result.estimate.is_keyframe ? std::move(seen.images) : PendingImages{});
    } else {
      mapping_worker_.post(
          [this, tracked = std::move(*result.frame)]() mutable { back_end_.insert(std::move(tracked)); });
    }
    if (result.estimate.has_pose()) odometry_.follow(to_se3(result.estimate.world_from_camera), result.has_jumped);
    return odometry_.added_to(std::move(result.estimate));
  }

  Estimate propagate(std::span<const ImuSample> samples) {
    if (!setup_.imu) throw Error("propagate() needs an IMU: the rig has none, or imu.enabled is off");
    tracker_.add_imu(samples);
    return odometry_.added_to(tracker_.propagate());
  }

  void finish() {
    if (std::exchange(is_finished_, true)) return;
    with_back_end([](BackEnd& back_end) { back_end.finish(); });
  }

  Statistics statistics() {
    Statistics result = tracking_statistics();
    with_back_end([&](BackEnd& back_end) {
      back_end.report(result);
      back_end.volumetric().with_builder([&](const DenseBuilder& builder) { builder.report(result); });
    });
    return result;
  }

  std::future<Snapshot> snapshot() {
    return mapping_worker_.ask([this, result = Snapshot{.statistics = tracking_statistics()}]() mutable {
      back_end_.report(result.statistics);
      const Atlas& atlas = back_end_.atlas();
      if (const std::vector<MapId> maps = maps_by_size(atlas); !maps.empty()) {
        result.trajectory = trajectory_of(atlas, maps.front());
        result.sparse_map = sparse_map_of(atlas, maps.front());
      }
      return std::move(result);
    });
  }

  std::future<std::string> pack_keyframe(KeyframeId id) {
    std::promise<std::string> promise;
    std::future<std::string> packed = promise.get_future();
    mapping_worker_.post([this, id, promise = std::move(promise)]() mutable {
      const Keyframe* const keyframe = back_end_.atlas().keyframes.find(id);
      if (keyframe == nullptr) return promise.set_value({});
      back_end_.volumetric().pack(static_cast<const View&>(*keyframe), std::move(promise));
    });
    return packed;
  }

  // Runs a job on the mapping thread, after every frame so far.
  template <class Job>
  std::invoke_result_t<Job, BackEnd&> with_back_end(Job job) {
    return mapping_worker_.run([&] { return job(back_end_); });
  }

  template <class Job>
  std::invoke_result_t<Job, DenseBuilder&> with_dense_map(Job job) {
    return with_back_end(
        [&](BackEnd& back_end) { return back_end.volumetric().with_dense_map(back_end.atlas(), job); });
  }

 private:
  // A frame that was sent to mapping with a request for a local map.
  struct Question {
    int frame;
    std::int64_t time_ns;
    KeyframeId newest_keyframe;
    SE3 camera_from_world;  // As tracking has it.
    std::future<Bearings> answer;
  };

  [[nodiscard]] Statistics tracking_statistics() const {
    Statistics result{.frames = frames_,
                      .relocalisations = tracker_.relocalisations(),
                      .inertial_frames = tracker_.inertial_frames(),
                      .track = track_durations_.summary(),
                      .warnings = front_end_->warnings()};
    std::ranges::move(tracker_.warnings(), std::back_inserter(result.warnings));
    std::ranges::move(frame_check_.warnings(), std::back_inserter(result.warnings));
    const auto warn_of_wait = [&](int count, std::string_view cause) {
      if (count > 0)
        result.warnings.push_back(fmt::format("tracking could not start for {}: {}", counted(count, "frame"), cause));
    };
    warn_of_wait(waited_for_depth_, front_end_->why_no_depth());
    warn_of_wait(waited_for_features_, "the images were too dark or too plain");
    return result;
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

  std::optional<Bearings> recognise(const Features& features) {
    return with_back_end([&](const BackEnd& back_end) { return back_end.recognise(features); });
  }

  void ask(TrackedFrame frame, PendingImages images) {
    const std::int64_t time_ns = frame.time_ns;
    auto answer = mapping_worker_.ask([this, frame = std::move(frame), images = std::move(images)]() mutable {
      return back_end_.bearings_at(back_end_.insert(std::move(frame), std::move(images)));
    });
    questions_.push_back(
        {frames_, time_ns, tracker_.newest_keyframe(), tracker_.motion().last_pose(), std::move(answer)});
  }

  void adopt_answers(std::int64_t time_ns) {
    while (!questions_.empty()) {
      const Question& oldest = questions_.front();
      const bool lag_has_passed = frames_ - oldest.frame >= lag_frames || to_seconds(time_ns - oldest.time_ns) >= lag_s;
      if (!is_due(setup_.options, oldest.answer, lag_has_passed)) return;
      Question question = std::move(questions_.front());
      questions_.pop_front();

      Bearings answer = question.answer.get();
      const SE3 new_from_old_world = (answer.camera_from_world.inverse() * question.camera_from_world).normalized();
      tracker_.adopt(std::move(answer.local_map), question.newest_keyframe, new_from_old_world);
      odometry_.change_world(new_from_old_world);
      for (Question& later : questions_)
        later.camera_from_world = later.camera_from_world * new_from_old_world.inverse();
    }
  }

  Rig rig_;
  FrameCheck frame_check_{rig_};
  Setup setup_;
  std::unique_ptr<FrontEnd> front_end_;
  BackEnd back_end_;
  Tracker tracker_;
  Odometry odometry_;
  std::deque<Question> questions_;
  std::optional<std::int64_t> last_time_ns_;
  bool is_finished_ = false;
  int frames_ = 0;
  int waited_for_depth_ = 0;
  int waited_for_features_ = 0;
  Durations track_durations_;
  // Last, so that their threads end before anything that their jobs use.
  Worker mapping_worker_;
  Worker line_worker_;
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
void Slam::finish() { pipeline_->finish(); }
Statistics Slam::statistics() const { return pipeline_->statistics(); }
std::future<Snapshot> Slam::snapshot() const { return pipeline_->snapshot(); }
std::future<std::string> Slam::pack_keyframe(int id) const { return pipeline_->pack_keyframe(KeyframeId{id}); }

Trajectory Slam::trajectory(int map) const {
  return pipeline_->with_back_end([&](const BackEnd& back_end) {
    const std::vector<MapId> maps = maps_by_size(back_end.atlas());
    if (map == 0 && maps.empty()) return Trajectory{};
    if (map < 0 || map >= std::ssize(maps)) {
      throw Error(fmt::format("there is no map {}: the atlas has {}", map, counted(maps.size(), "map")));
    }
    return trajectory_of(back_end.atlas(), maps[map]);
  });
}

SparseMap Slam::sparse_map() const {
  return pipeline_->with_back_end([](const BackEnd& back_end) {
    const std::vector<MapId> maps = maps_by_size(back_end.atlas());
    return maps.empty() ? SparseMap{} : sparse_map_of(back_end.atlas(), maps.front());
  });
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
    if (keyframe < 0 || keyframe >= std::ssize(views))
      throw Error(fmt::format("there is no keyframe {}: the map has {}", keyframe, counted(views.size(), "keyframe")));
    std::ranges::stable_sort(views, {}, &View::time_ns);
    return views[keyframe];
  });
  return pipeline_->with_dense_map([&](DenseBuilder& builder) { return builder.label_image(view); });
}

void Slam::save(const std::filesystem::path& file) const {
  pipeline_->with_back_end([&](BackEnd& back_end) { back_end.save(file); });
}

}  // namespace plumbline
