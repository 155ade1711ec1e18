#pragma once

#include <set>

#include "sparse/atlas.h"
#include "tracking/setup.h"

namespace plumbline {

enum class Closure {
  refused,  // Tracking cannot have drifted that far, so the place only looks the same. Nothing has changed.
  fused,    // The two visits agreed already, and now share their landmarks.
  loop,     // The map was bent until they agreed.
  merge,    // They were in two maps, and the younger has joined the older.
};

// In standard deviations of the drift that is possible.
constexpr double max_loop_surprise = 5;

// What it takes to weigh a loop against later evidence, and to take it back.
struct ClosedLoop {
  KeyframeId keyframe = KeyframeId::none;
  AnchoredPose tracked;  // Where the keyframe stood before, against the one that it was recognised by.
  double surprise = 0;
  std::set<KeyframeId> approach;  // The keyframe and the neighbours that it had before.
  double scale = 1;               // By which they have grown.
};

// Makes the atlas agree that a keyframe stands at the pose that was found. After a loop or a merge, bundle adjustment
// is due. It may trim the atlas. `closed` is filled in for a loop. The scale is that of a Recognition.
Closure close_loop(const Setup& setup, KeyframeId id, const AnchoredPose& found, Atlas& atlas,
                   ClosedLoop* closed = nullptr, double scale = 1);

}  // namespace plumbline
