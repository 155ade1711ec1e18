#include "mapping/frame_log.h"

#include "base/timing.h"
#include "mapping/frame_smoother.h"
#include "mapping/path_smoother.h"
#include "optimize/pose_refinement.h"

namespace plumbline {
namespace {

constexpr std::size_t max_unrefined_frames = 1000;  // About 12 MB.
constexpr std::size_t refinement_batch = 200;

// Many of a frame's landmarks may be gone, so the pose that tracking found keeps a say: less if an IMU speaks for it.
constexpr double tracked_sigma_rad = 0.005, tracked_sigma_m = 0.01;
constexpr double tracked_with_imu_sigma_rad = 0.05, tracked_with_imu_sigma_m = 0.2;

void straighten(const Pinhole& pinhole, const LensChange& lens, PointMeasurement& point) {
  point.pixel = lens.straightened(pinhole, point.pixel.cast<double>()).cast<float>();
}

void straighten(const Pinhole& pinhole, const LensChange& lens, LineMeasurement& line) {
  line.pixels = {lens.straightened(pinhole, line.pixels.start), lens.straightened(pinhole, line.pixels.end)};
}

// Keyframes stay where they are, although their rows of the trajectory move too.
void smooth_without_imu(std::span<FramePose> frames, const Atlas& atlas) {
  while (!frames.empty()) {
    const MapId map = atlas.map_of(frames[0].pose.anchor);
    std::vector<PathPose> path;
    for (auto& [time_ns, pose] : frames) {
      if (atlas.map_of(pose.anchor) != map) break;
      pose = atlas.resolve(pose);
      const Keyframe& anchor = atlas.keyframes[pose.anchor];
      path.push_back({to_seconds(time_ns - frames[0].time_ns), atlas.camera_from_world(pose),
                      anchor.features.scene_depth_m(), anchor.is_origin && anchor.time_ns == time_ns});
    }
    smooth_path(path);
    for (std::size_t i = 0; i < path.size(); ++i) {
      AnchoredPose& pose = frames[i].pose;
      if (!path[i].is_fixed)
        pose.camera_from_anchor = path[i].camera_from_world * atlas.keyframes[pose.anchor].camera_from_world.inverse();
    }
    frames = frames.subspan(path.size());
  }
}

}  // namespace

void FrameLog::add(const Setup& setup, TrackedFrame frame, Atlas& atlas) {
  if (!unrefined_.empty() && unrefined_.back().entry + 1 == atlas.frames.size())
    unrefined_.back().exposure.velocity = frame.velocity_before;
  const bool had_failed = std::exchange(imu_has_failed_, frame.imu_has_failed);
  if ((frame.imu_has_failed && !had_failed) || frame.imu_is_recalibrated) {
    for (Evidence& evidence : unrefined_) evidence.inertial.reset();
  }
  const bool is_keyframe = frame.keyframe.has_value();
  unrefined_.push_back({atlas.frames.size(), is_keyframe, is_keyframe ? PerKind<Sightings>() : std::move(frame.found),
                        frame.depth_edge, std::move(frame.inertial), frame.exposure});
  atlas.frames.push_back({frame.time_ns, is_keyframe ? AnchoredPose{frame.keyframe->view.id} : frame.pose});
  if (unrefined_.size() > max_unrefined_frames) refine_oldest(setup, refinement_batch, atlas);
}

void FrameLog::refine_oldest(const Setup& setup, std::size_t count, Atlas& atlas) {
  if (count == 0) return;
  const std::size_t first = unrefined_.front().entry, last = unrefined_[count - 1].entry;
  bool has_imu = false;
  std::vector<SmoothedFrame> run;
  const auto end_run = [&] {
    if (!run.empty()) smooth_frames(setup, std::exchange(run, {}), atlas);
  };
  for (std::size_t i = 0; i < count; ++i, unrefined_.pop_front()) {
    Evidence& evidence = unrefined_.front();
    std::optional<Matrix6> information;
    if (!evidence.is_keyframe) information = refine(setup.model, evidence, atlas);
    if (!evidence.inertial || evidence.inertial->steps.empty()) end_run();
    has_imu |= evidence.inertial.has_value();
    if (evidence.inertial) run.push_back({evidence.entry, information, std::move(*evidence.inertial)});
  }
  end_run();
  if (!has_imu && setup.options.mapping.smooth_path)
    smooth_without_imu(atlas.frames.part(first, last + 1 - first), atlas);
}

Matrix6 FrameLog::refine(const ErrorModel& model, const Evidence& evidence, Atlas& atlas) const {
  AnchoredPose& pose = atlas.frames[evidence.entry].pose;
  pose = atlas.resolve(pose);
  const SE3 camera_from_world = atlas.camera_from_world(pose);

  const bool is_carried = evidence.inertial && evidence.inertial->gravity_in_camera;
  const Matrix6 of_tracking = is_carried ? pose_information(tracked_with_imu_sigma_rad, tracked_with_imu_sigma_m)
                                         : pose_information(tracked_sigma_rad, tracked_sigma_m);
  PoseProblem problem;
  problem.priors.push_back({camera_from_world, of_tracking});
  if (evidence.depth_edge) {
    const auto& [source, camera_from_source, is_loop] = *evidence.depth_edge;
    problem.priors.push_back(
        {atlas.camera_from_world({source, camera_from_source.mean}), camera_from_source.information});
  }
  const Correction lack = calibration_.lack_of(evidence.exposure);
  const LensChange lens = calibration_.lens();
  const Vector3 camera_in_world = camera_from_world.inverse().translation;
  for_each_kind([&](auto kind) {
    for (auto [id, measurement] : evidence.found[kind]) {
      const auto* landmark = atlas.landmarks[kind].find(id);
      if (landmark == nullptr) continue;
      correct(model, lack, (camera_from_world * centre_of(landmark->in_world)).z(), measurement);
      if (!lens.is_none()) straighten(model.pinhole, lens, measurement);
      problem[kind].push_back({landmark->in_world, measurement, true, landmark->slack_from(camera_in_world)});
    }
  });
  const UncertainPose refined = refine_pose(model, camera_from_world, problem).camera_from_world;
  pose.camera_from_anchor = refined.mean * atlas.keyframes[pose.anchor].camera_from_world.inverse();
  return refined.information;
}

}  // namespace plumbline
