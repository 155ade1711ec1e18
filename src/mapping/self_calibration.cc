#include "mapping/self_calibration.h"

#include <algorithm>

namespace plumbline {
namespace {

// Of the right camera's turn: the columns of turn_axes().
constexpr int pitch_axis = 0, yaw_axis = 1, roll_axis = 2;

// A turn is corrected if it moves pixels by this much, and by this many deviations.
constexpr double min_turn_px = 0.5;
constexpr double min_turn_sigmas = 4;
constexpr double further_step_ease = 6;
constexpr double turn_memory = 0.9;  // From one measurement to the next.

constexpr double prior_yaw_rad = 0.02, prior_readout_s = 0.01;
constexpr LensChange prior_lens{{0.3, 0.2, 0.2, 0.02, 0.02}};
// The errors of a map are related, and no lens is just these five numbers. So the deviations are this much too
// small.
constexpr double lens_sigma_factor = 5;
// Matches were chosen to fit the guess, which draws the focal length towards it by about this much.
constexpr double focal_bias_share = 0.015;
// A window's errors are related, so its deviation is too small by about this factor.
constexpr double yaw_sigma_factor = 3;
constexpr int keyframes_per_yaw_check = 8, checks_after_a_change = 3;
constexpr BundleOptions check_effort{.rounds = 1, .iterations_per_round = 2};
constexpr BundleOptions change_effort{.rounds = 3, .iterations_per_round = 5};

}  // namespace

void SelfCalibration::Mean::add(const Measured& measured) {
  weight = turn_memory * weight + 1 / square(measured.sigma);
  weighted = turn_memory * weighted + measured.value / square(measured.sigma);
}

Matrix3 SelfCalibration::turn_axes() const {
  const Vector3& baseline = setup_.model.baseline_direction;
  const Vector3 down = Vector3::UnitZ().cross(baseline).normalized();
  return (Matrix3() << baseline, down, baseline.cross(down)).finished();
}

void SelfCalibration::use_turn(int axis, double turn_rad) {
  const Vector3 direction = turn_axes().col(axis);
  right_turn_rad_ += (turn_rad - direction.dot(right_turn_rad_)) * direction;
}

void SelfCalibration::add(const TrackedFrame& frame) {
  readout_s_ = frame.readout_s;
  if (const auto before = shots_.find(last_frame_); before != shots_.end())
    before->second.exposure.velocity = frame.velocity_before;
  last_frame_ = frame.keyframe ? frame.keyframe->view.id : KeyframeId::none;
  if (!frame.keyframe) return;
  shots_[last_frame_] = {frame.exposure};
  if (frame.keyframe->epipolar) add(*frame.keyframe->epipolar, frame.exposure.right_turn_rad);
}

void SelfCalibration::add(const EpipolarFit& fit, const Vector3& turn_in_use_rad) {
  const Pinhole& pinhole = setup_.model.pinhole;
  for (const auto& [axis, part, px_per_rad] :
       {std::tuple(pitch_axis, 0, pinhole.focal_px()), {roll_axis, 1, pinhole.width / 2.0}}) {
    const Vector3 direction = turn_axes().col(axis);
    const Measured now{direction.dot(turn_in_use_rad) + fit.turn_rad[part], fit.sigma_rad[part]};
    const auto differs = [&, scale = px_per_rad](const Measured& found, double other_rad) {
      return std::abs(found.value - other_rad) > std::max(min_turn_px / scale, min_turn_sigmas * found.sigma);
    };
    if (turns_[axis].weight > 0 && differs(now, turns_[axis].get().value)) turns_[axis] = {};
    turns_[axis].add(now);
    const double in_use_rad = direction.dot(right_turn_rad_);
    if (setup_.options.tracking.self_calibration && differs(turns_[axis].get(), in_use_rad))
      use_turn(axis, turns_[axis].get().value);
  }
}

Correction SelfCalibration::lack_of(const Exposure& exposure) const {
  // The velocity from both sides is a better guide than the sweep that tracking fitted.
  Correction lack;
  if (!exposure.velocity.isZero(0)) lack.sweep = readout_s_ * exposure.velocity - exposure.sweep;
  if (!right_turn_rad_.isZero(0))
    lack.right_yaw_rad = turn_axes().col(yaw_axis).dot(right_turn_rad_ - exposure.right_turn_rad);
  return lack;
}

Correction SelfCalibration::lack_of(const Shot& shot) const {
  Correction lack = lack_of(shot.exposure);
  if (shot.own_yaw_rad) lack.right_yaw_rad = *shot.own_yaw_rad;
  return lack;
}

void SelfCalibration::prepare(Adjustment& adjustment) const {
  BundleProblem& problem = adjustment.problem();
  problem.readout_s = {readout_s_};
  for (int part = 0; part < LensChange::count; ++part) problem.lens[part] = {lens_[part].value};
  if (!right_turn_rad_.isZero(0)) problem.right_yaw_rad = {turn_axes().col(yaw_axis).dot(right_turn_rad_)};
  for (std::size_t view = 0; view < problem.views.size(); ++view) {
    const auto shot = shots_.find(adjustment.keyframes()[view]);
    if (shot == shots_.end()) continue;
    problem.views[view].correction = lack_of(shot->second);
    problem.views[view].velocity = shot->second.exposure.velocity;
    problem.views[view].shares_yaw = !shot->second.own_yaw_rad;
  }
}

void SelfCalibration::check_right_camera(Adjustment& adjustment) {
  if (!setup_.is_stereo() || !setup_.options.tracking.self_calibration || adjustment.keyframes().size() < 2) return;
  if (eager_yaw_checks_ == 0 && ++yaw_checks_ % keyframes_per_yaw_check != 0) return;
  eager_yaw_checks_ = std::max(0, eager_yaw_checks_ - 1);
  const auto solved_with_yaw = [&](const BundleOptions& effort) {
    BundleProblem problem = adjustment.problem();
    problem.right_yaw_rad.sigma = prior_yaw_rad;
    for_each_kind([&](auto kind) {
      for (auto& observation : problem[kind].observations) observation.is_inlier = true;
    });
    adjust_bundle(setup_.model, problem, effort);
    problem.right_yaw_rad.sigma *= yaw_sigma_factor;
    return problem;
  };
  const double in_use_rad = adjustment.problem().right_yaw_rad.value;
  const Measured found = solved_with_yaw(check_effort).right_yaw_rad;
  if (!(found.sigma < prior_yaw_rad)) return;
  // Matches were chosen to fit the yaw in use, so a change falls short, and the next steps are taken on less evidence.
  const double least_rad = std::max(min_turn_px / setup_.model.pinhole.focal_px(), min_turn_sigmas * found.sigma) /
                           (in_use_rad == 0 ? 1 : further_step_ease);
  if (std::abs(found.value - in_use_rad) < least_rad) return turns_[yaw_axis].add(found);

  // If the old yaw has been confirmed, the camera was knocked just now, and keyframes beyond this window stay right.
  if (turns_[yaw_axis].weight > 0 &&
      min_turn_sigmas * turns_[yaw_axis].get().sigma < std::abs(found.value - turns_[yaw_axis].get().value)) {
    for (auto& [id, shot] : shots_) {
      if (std::ranges::count(adjustment.keyframes(), id) == 0) shot.own_yaw_rad = lack_of(shot).right_yaw_rad;
    }
  }
  BundleProblem& problem = adjustment.problem() = solved_with_yaw(change_effort);
  turns_[yaw_axis] = {};
  turns_[yaw_axis].add(problem.right_yaw_rad);
  use_turn(yaw_axis, problem.right_yaw_rad.value);
  eager_yaw_checks_ = checks_after_a_change;
}

void SelfCalibration::set_free(Adjustment& adjustment) const {
  BundleProblem& problem = adjustment.problem();
  if (readout_s_ != 0 && setup_.options.mapping.rolling_shutter) problem.readout_s.sigma = prior_readout_s;
  if (problem.right_yaw_rad.value != 0) problem.right_yaw_rad.sigma = prior_yaw_rad;
  if (!setup_.is_lens_guessed) return;
  for (int part = 0; part < LensChange::count; ++part) problem.lens[part].sigma = prior_lens.parts[part];
}

void SelfCalibration::adopt(const Adjustment& adjustment) {
  const BundleProblem& problem = adjustment.problem();
  if (problem.lens[LensChange::zoom].sigma > 0) lens_ = problem.lens;
  if (problem.readout_s.sigma > 0) {
    adjusted_readout_s_ = problem.readout_s;
    readout_s_ = problem.readout_s.value;
  }
  if (problem.right_yaw_rad.sigma > 0) {
    turns_[yaw_axis] = {};
    turns_[yaw_axis].add({problem.right_yaw_rad.value, yaw_sigma_factor * problem.right_yaw_rad.sigma});
    use_turn(yaw_axis, problem.right_yaw_rad.value);
  }
}

void SelfCalibration::correct_riders(const Adjustment& adjustment) {
  std::map<KeyframeId, Correction> changes;
  for (const KeyframeId id : adjustment.moving_keyframes()) {
    const auto shot = shots_.find(id);
    if (shot == shots_.end()) continue;
    const Correction lack = lack_of(shot->second), change = lack - std::exchange(shot->second.given_to_riders, lack);
    if (!change.is_none()) changes[id] = change;
  }
  if (changes.empty()) return;
  for_each_kind([&](auto kind) {
    for (const auto id : adjustment.riders()[kind]) {
      auto& landmark = atlas_.landmarks[kind][id];
      const auto [seen_by, feature] = landmark.observations.front();
      const auto change = changes.find(seen_by);
      if (change == changes.end()) continue;
      const Keyframe& keyframe = std::as_const(atlas_).keyframes[seen_by];
      auto vertices = vertices_of(keyframe.camera_from_world * landmark.in_world);
      for (Vector3& vertex : vertices)
        vertex = corrected(setup_.model, change->second, vertex, (*keyframe.features)[kind][feature].has_depth());
      landmark.in_world = keyframe.camera_from_world.inverse() * from_vertices(vertices);
    }
  });
}

LensChange SelfCalibration::lens() const {
  LensChange change;
  std::ranges::transform(lens_, change.parts.begin(), &Measured::value);
  return change;
}

void SelfCalibration::report_lens(FoundCalibration& found) const {
  const auto [zoom, zoom_sigma] = lens_[LensChange::zoom];
  if (!(zoom_sigma > 0 && lens_sigma_factor * zoom_sigma < prior_lens.parts[LensChange::zoom])) return;
  const auto measured = [&](LensChange::Part part, double guess, double unit) {
    return Measured{guess + unit * lens_[part].value, lens_sigma_factor * unit * lens_[part].sigma};
  };
  const Pinhole& guess = setup_.model.pinhole;
  found.focal_px = measured(LensChange::zoom, guess.fx, guess.fx);
  found.focal_px->sigma = std::hypot(found.focal_px->sigma, focal_bias_share * found.focal_px->value);
  found.centre_px = {measured(LensChange::shift_x, guess.cx, guess.fx),
                     measured(LensChange::shift_y, guess.cy, guess.fy)};
  found.radial_k1 = measured(LensChange::bulge, 0, 1 / (1 + zoom));
  found.radial_k2 = measured(LensChange::rim, 0, 1 / (1 + zoom));
}

void SelfCalibration::report(FoundCalibration& found) const {
  // An adjustment's own deviation leaves out the errors of the velocities, which tracking's other value shows.
  if (adjusted_readout_s_) {
    const auto [value, sigma] = *adjusted_readout_s_;
    const Measured live = found.readout_s.value_or(*adjusted_readout_s_);
    found.readout_s = {value, std::hypot(sigma, live.sigma, (value - live.value) / 2)};
  }
  report_lens(found);
  if (turns_[pitch_axis].weight == 0) return;
  Vector3 values = Vector3::Zero(), variances = Vector3::Constant(square(prior_yaw_rad));
  for (int axis = 0; axis < 3; ++axis) {
    if (turns_[axis].weight == 0) continue;
    values[axis] = turns_[axis].get().value;
    variances[axis] = square(turns_[axis].get().sigma);
  }
  values = turn_axes() * values;
  variances = turn_axes().cwiseAbs2() * variances;
  found.right_turn_rad.emplace();
  for (int axis = 0; axis < 3; ++axis) (*found.right_turn_rad)[axis] = {values[axis], std::sqrt(variances[axis])};
}

}  // namespace plumbline
