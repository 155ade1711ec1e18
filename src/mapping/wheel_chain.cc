#include "mapping/wheel_chain.h"

#include <algorithm>

#include "geometry/positive.h"
#include "geometry/so3.h"

namespace plumbline {
namespace {

// So far after a blind stretch, the floor is taken to be the same plane.
constexpr double landing_m = 8;

bool is_within_rocking(const Vector3& up, const Vector3& other) {
  return up.normalized().dot(other.normalized()) > std::cos(max_rocking_rad);
}

UncertainPose product_of(const UncertainPose& one, const UncertainPose& other) {
  const Matrix6 information = one.information + other.information;
  const Vector6 shift = solve_positive(information, other.information * (other.mean * one.mean.inverse()).log());
  return {(SE3::exp(shift) * one.mean).normalized(), information};
}

}  // namespace

void WheelChain::add(const TrackedFrame& frame, const AnchoredPose& pose) {
  if (!frame.wheels) return;
  const WheelReport& report = *frame.wheels;
  const bool is_keyframe = frame.keyframe.has_value();
  const Keyframe& anchor = std::as_const(atlas_).keyframes[pose.anchor];
  base_from_camera_ = report.base_from_camera;
  if (is_keyframe && anchor.is_origin) {
    origins_.push_back(anchor.id);
    atlas_.annals.upright_frames.push_back({anchor.id, anchor.camera_from_world.inverse()});
  }
  note_blindness(report, is_keyframe);
  follow_landing(report, pose, is_keyframe);

  if (!report.step) link_.reset();
  if (link_) {
    link_->motion.append(*report.step);
    link_->is_blind |= report.is_carried;
  }
  if (is_keyframe && link_ && (link_->starts_at_keyframe || link_->is_blind))
    join(pose.anchor, report, !frame.inertial || !frame.inertial->gravity_in_camera);
  // On a known path no keyframes come, and a link would reach ever further back.
  const bool is_stale = !link_ || link_->is_blind || link_->motion.way_m > anchor.features.scene_depth_m();
  if (is_keyframe || (is_stale && !report.is_carried)) link_ = {pose, {.noise = report.jitter}, is_keyframe};
}

void WheelChain::join(KeyframeId id, const WheelReport& report, bool may_have_rocked) {
  const auto [source, start_from_source] = atlas_.resolve(link_->start);
  if (source == id || atlas_.map_of(source) != atlas_.map_of(id)) return;
  const UncertainPose measured{(link_->motion.later_from_earlier * start_from_source).normalized(),
                               inverted(link_->motion.covariance() + report.jitter)};
  std::vector<PoseEdge>& edges = atlas_.keyframes[id].edges;
  if (const auto edge = std::ranges::find(edges, source, &PoseEdge::source); edge == edges.end()) {
    atlas_.add_edge(id, {source, measured});
  } else {
    edge->camera_from_source = report.is_carried ? measured : product_of(edge->camera_from_source, measured);
  }
  if (report.is_carried && may_have_rocked) landing_ = {id, source, measured.mean};
}

void WheelChain::follow_landing(const WheelReport& report, const AnchoredPose& pose, bool is_keyframe) {
  if (!landing_) return;
  const Keyframe* const landed = std::as_const(atlas_).keyframes.find(landing_->keyframe);
  if (landed == nullptr || report.is_carried || landing_->way_m > landing_m ||
      landed->map != atlas_.map_of(pose.anchor))
    return landing_.reset();
  const SE3 camera_from_base = base_from_camera_.inverse();
  const Vector3 level_up = camera_from_base.rotation.col(2);
  const Vector3 up =
      landed->camera_from_world.rotation * atlas_.camera_from_world(pose).rotation.transpose() * level_up;
  const double way_m = report.step ? report.step->way_m : 0;
  landing_->way_m += way_m;
  if (is_within_rocking(up, level_up)) landing_->up += way_m * up;
  if (!is_keyframe || landing_->up.isZero()) return;

  std::vector<PoseEdge>& edges = atlas_.keyframes[landing_->keyframe].edges;
  const auto edge = std::ranges::find(edges, landing_->source, &PoseEdge::source);
  if (edge == edges.end()) return landing_.reset();
  const SE3 rocked{rotation_between(Vector3::UnitZ(), base_from_camera_.rotation * landing_->up)};
  edge->camera_from_source.mean =
      (camera_from_base * rocked * base_from_camera_ * landing_->level_from_source).normalized();
}

void WheelChain::note_blindness(const WheelReport& report, bool is_keyframe) {
  bool is_open = !blind_.empty() && !blind_.back().is_closed;
  if (!report.step) {
    if (is_open) blind_.pop_back();
    return;
  }
  if (!is_open && report.is_carried && !atlas_.frames.empty()) {
    blind_.push_back({atlas_.frames.size() - 1});
    is_open = true;
  }
  if (!is_open) return;
  blind_.back().steps.push_back(report.step->later_from_earlier);
  blind_.back().is_closed = is_keyframe || !report.is_carried;
}

void WheelChain::join_blind_frames() {
  const Atlas& known = atlas_;
  for (const auto& [before, steps, is_closed] : std::exchange(blind_, {})) {
    const AnchoredPose &first = known.frames[before].pose, &last = known.frames[before + steps.size()].pose;
    if (!is_closed || known.map_of(first.anchor) != known.map_of(last.anchor)) continue;
    std::vector<SE3> forward{known.camera_from_world(first)};
    std::vector<double> changes{0};  // The error grows with the motion, and not with time.
    for (const SE3& step : steps) {
      forward.push_back(step * forward.back());
      changes.push_back(changes.back() + step.log().norm());
    }
    if (changes.back() == 0) continue;
    const SE3 correction = forward.back().inverse() * known.camera_from_world(last);
    for (std::size_t i = 1; i < steps.size(); ++i) {
      const Vector6 to_backward = (forward[i] * correction * forward[i].inverse()).log();
      AnchoredPose& pose = atlas_.frames[before + i].pose;
      const SE3 joined = SE3::exp(changes[i] / changes.back() * to_backward) * forward[i];
      pose.camera_from_anchor = (joined * known.camera_from_world({pose.anchor}).inverse()).normalized();
    }
  }
}

// The mean is taken twice, the second time without the keyframes on ramps.
void WheelChain::set_level() {
  const Atlas& known = atlas_;
  for (const KeyframeId id : origins_) {
    const Keyframe* const origin = known.keyframes.find(id);
    if (origin == nullptr || !origin->is_origin || known.gravity_of(origin->map)) continue;
    const std::vector<KeyframeId> members = known.keyframes_of(origin->map);
    std::vector<Vector3> ups;
    Vector3 mean = Vector3::Zero(), up = Vector3::Zero();
    for (const KeyframeId member : members)
      mean += ups.emplace_back((base_from_camera_ * known.keyframes[member].camera_from_world).rotation.row(2));
    for (const Vector3& one : ups) {
      if (is_within_rocking(one, mean)) up += one;
    }
    if (up.isZero()) continue;

    const SE3 old_from_new_world{rotation_between(Vector3::UnitZ(), up)};
    std::map<KeyframeId, SE3> poses;
    for (const KeyframeId member : members)
      poses[member] = (known.keyframes[member].camera_from_world * old_from_new_world).normalized();
    atlas_.move_keyframes(poses);
    for (AnchoredPose& frame : atlas_.annals.upright_frames) {
      if (frame.anchor == id) frame.camera_from_anchor = poses[id].inverse();
    }
  }
}

}  // namespace plumbline
