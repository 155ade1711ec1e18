#pragma once

#include <functional>

#include "tracking/tracker.h"
#include "upkeep/hint.h"
#include "upkeep/stepping_stones.h"

namespace plumbline {

// Localises from a hint, in a map that may not change, also where that was made from another side.
//
// It follows the camera by itself until enough has been seen to fit the map's shape. From there tracking goes on
// against stepping stones, each of which is laid on that shape, until the map's own landmarks are recognised.
class Wayfinder {
 public:
  using Recogniser = std::function<std::optional<AnchoredPose>(const Features&)>;

  // Keeps references to the setup and the atlas.
  Wayfinder(const Setup& setup, const Atlas& atlas, Recogniser by_appearance)
      : setup_(setup), atlas_(atlas), by_appearance_(std::move(by_appearance)), stones_(setup) {}

  // It is about the next frame.
  void take_hint(const AnchoredPose& hint) { hint_ = hint; }

  // For a frame that tracking cannot place.
  std::optional<AnchoredPose> recognise(const Features& features);

  // Takes each tracked frame, and returns its pose, anchored to a keyframe of the atlas.
  AnchoredPose insert(const TrackedFrame& frame);

  // What tracking is to use in place of the map around that keyframe, if anything.
  [[nodiscard]] std::optional<LocalMap> makeshift_map(KeyframeId anchor) const;

  [[nodiscard]] std::vector<std::string> warnings() const;

 private:
  enum class Mode { idle, searching, on_stones, on_map };

  void begin_search(const SE3& camera_from_world, bool is_from_hint);
  bool search(const Features& features);
  [[nodiscard]] bool looks_right(const Features& features);
  void lay_stone(NewKeyframe keyframe);
  void move_all(const SE3& new_from_old_world);
  AnchoredPose anchored(const SE3& camera_from_world);

  const Setup& setup_;
  const Atlas& atlas_;
  Recogniser by_appearance_;
  Surroundings surroundings_;
  SteppingStones stones_;
  std::optional<AnchoredPose> hint_;
  Mode mode_ = Mode::idle;
  MapId map_ = MapId::none;
  SE3 camera_from_world_;  // The latest. While searching, as far off as the hint.
  RoughPose rough_;
  bool is_from_hint_ = false;  // Otherwise the search is from where the camera was lost.
  bool overrules_tracking_ = false;
  int attempts_ = 0;
  int unconfirmed_stones_ = 0;  // These two count in a row.
  int recognised_stones_ = 0;
  std::vector<std::string> warnings_;
};

}  // namespace plumbline
