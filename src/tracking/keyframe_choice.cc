#include "tracking/keyframe_choice.h"

#include <algorithm>

#include "base/timing.h"

namespace plumbline {
namespace {

// A keyframe is due when the view has changed this much from every other,
constexpr double keyframe_change_rad = 0.2;
// or this much, if following has lost part of its support, and what is left is not ample.
constexpr double weak_keyframe_change_rad = 0.06;
constexpr double weak_share = 0.55;
constexpr int ample_followed_support = 120;
// If the camera has stayed, it is the scene or its light that has changed. That has to be worse, and to last.
constexpr double changed_scene_share = 0.25;
constexpr double changed_scene_interval_s = 1;
// Detected features show whether a keyframe would add landmarks: it takes this many for each that was found.
constexpr double min_features_per_match = 1.5;

constexpr double scale_keyframe_change_rad = 0.015, scale_keyframe_interval_s = 0.24;

constexpr int min_start_support = 12;
constexpr int min_blind_keyframe_support = 50;
constexpr double blind_keyframe_interval_s = 0.2;

int support_with_depth(const Features& features) {
  int support = 0;
  for_each_kind([&]<class Kind>(Kind kind) {
    support += Kind::vertices * std::ranges::count_if(features[kind], &Kind::Feature::has_depth);
  });
  return support;
}

}  // namespace

bool KeyframeChoice::is_due(std::int64_t time_ns, double change_rad, int support, const Features* features) const {
  if (change_rad > keyframe_change_rad) return true;
  const bool has_moved = change_rad > weak_keyframe_change_rad;
  if (!has_moved && to_seconds(time_ns - keyframe_time_ns_) <= changed_scene_interval_s) return false;
  const bool is_weak =
      support < ample_followed_support && support < (has_moved ? weak_share : changed_scene_share) * best_support_;
  return is_weak && (features == nullptr || support_with_depth(*features) > min_features_per_match * support);
}

bool KeyframeChoice::is_due_blind(std::int64_t time_ns, const Features& features, bool is_mono) const {
  return (is_mono ? std::ssize(features.points) : support_with_depth(features)) >= min_blind_keyframe_support &&
         to_seconds(time_ns - keyframe_time_ns_) >= blind_keyframe_interval_s;
}

bool KeyframeChoice::is_due_for_scale(std::int64_t time_ns, double change_rad) const {
  return change_rad > scale_keyframe_change_rad && to_seconds(time_ns - keyframe_time_ns_) >= scale_keyframe_interval_s;
}

bool KeyframeChoice::can_start_map(const Features& features) {
  return support_with_depth(features) >= min_start_support;
}

}  // namespace plumbline
