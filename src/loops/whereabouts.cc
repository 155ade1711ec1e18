#include "loops/whereabouts.h"

#include <algorithm>

#include "base/timing.h"
#include "mapping/neighbourhood.h"

namespace plumbline {
namespace {

// Unseen, the camera goes at a brisk walk, or half as fast again as it went lately.
constexpr double unseen_speed_m_s = 2, unseen_speed_factor = 1.5;
constexpr double speed_memory_s = 2;

// A place is recognised from this far off, and a camera in the hand is anywhere in the room at once.
constexpr double slack_scene_depths = 3;

// Of the way between two keyframes.
constexpr double max_drift_share = 0.02;

constexpr int refusals_to_believe = 30;

double distance_m(const SE3& a_from_world, const SE3& b_from_world) {
  return (a_from_world * b_from_world.inverse()).translation.norm();
}

double way_m(const std::map<KeyframeId, double>& paths_m, KeyframeId to) {
  const auto found = paths_m.find(to);
  return found == paths_m.end() ? INFINITY : found->second;
}

}  // namespace

void Whereabouts::note_tracked(const Atlas& atlas, std::int64_t time_ns, const AnchoredPose& pose) {
  if (last_ && time_ns > last_->time_ns) {
    const MapId map = atlas.map_of(pose.anchor);
    if (map != atlas.map_of(last_->pose.anchor)) {
      const Keyframe& anchor = atlas.keyframes[atlas.resolve(pose).anchor];
      if (anchor.is_origin && anchor.time_ns == time_ns) gaps_[map] = {last_->pose, pose, reach_m(atlas, time_ns)};
    } else {
      const double step_s = to_seconds(time_ns - last_->time_ns);
      const double step_m = distance_m(atlas.camera_from_world(pose), atlas.camera_from_world(last_->pose));
      speed_m_s_ = std::lerp(speed_m_s_, step_m / step_s, std::min(1.0, step_s / speed_memory_s));
    }
  }
  last_ = {time_ns, pose};
  now_ns_ = time_ns;
  paths_from_last_m_.clear();
}

double Whereabouts::reach_m(const Atlas& atlas, std::int64_t time_ns) const {
  return slack_scene_depths * atlas.keyframes[atlas.resolve(last_->pose).anchor].features.scene_depth_m() +
         std::max(unseen_speed_m_s, unseen_speed_factor * speed_m_s_) * to_seconds(time_ns - last_->time_ns);
}

bool Whereabouts::could_be_near(const Atlas& atlas, KeyframeId id) const {
  if (!last_ || atlas.map_of(id) != atlas.map_of(last_->pose.anchor)) return true;
  const double excess_m =
      distance_m(atlas.camera_from_world({id}), atlas.camera_from_world(last_->pose)) - reach_m(atlas, now_ns_);
  if (excess_m <= 0) return true;
  if (paths_from_last_m_.empty())
    paths_from_last_m_ = path_lengths_m(atlas, atlas.resolve(last_->pose).anchor, INFINITY);
  return excess_m <= max_drift_share * way_m(paths_from_last_m_, id);
}

bool Whereabouts::allows_merge(const Atlas& atlas, KeyframeId id, const AnchoredPose& recognised) {
  const auto found = gaps_.find(atlas.map_of(id));
  if (found == gaps_.end() || atlas.map_of(found->second.before.anchor) != atlas.map_of(recognised.anchor)) return true;
  Gap& gap = found->second;
  const SE3 after = atlas.camera_from_world(gap.after) * atlas.camera_from_world({id}).inverse() *
                    atlas.camera_from_world(recognised);
  const double excess_m = distance_m(after, atlas.camera_from_world(gap.before)) - gap.reach_m;
  if (excess_m <= 0) return true;
  const double ways_m = way_m(path_lengths_m(atlas, id, INFINITY), atlas.resolve(gap.after).anchor) +
                        way_m(path_lengths_m(atlas, recognised.anchor, INFINITY), atlas.resolve(gap.before).anchor);
  return excess_m <= max_drift_share * ways_m || ++gap.refusals > refusals_to_believe;
}

}  // namespace plumbline
