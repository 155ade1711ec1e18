#pragma once

#include <functional>

#include "tracking/tracker.h"
#include "upkeep/hint.h"
#include "upkeep/stepping_stones.h"

namespace plumbline {

// Keeps the camera located in a map that may not change.
//
// Tracking's keyframes become stepping stones. While they see the map's landmarks, tracking is given both. Beyond that
// it has the stones alone, each of which is laid on the map's shape where there is one, until a place is recognised.
// From a hint, or where it was lost among stones, it follows the camera by itself until enough has been seen to fit
// that shape, also from a side that was never mapped.
class Wayfinder {
 public:
  // Unless it may look anywhere, it keeps to where the camera can have got to.
  using Recogniser = std::function<std::optional<AnchoredPose>(const Features&, bool looks_anywhere)>;

  // Keeps references to the setup and the atlas, of which it changes only the frames.
  Wayfinder(const Setup& setup, Atlas& atlas, Recogniser by_appearance)
      : setup_(setup), atlas_(atlas), frames_(atlas.frames), by_appearance_(std::move(by_appearance)) {}

  // It is about the next frame.
  void take_hint(const AnchoredPose& hint) { hint_ = hint; }

  // For a frame that tracking cannot place.
  std::optional<AnchoredPose> recognise(const Features& features);

  // Takes each tracked frame, and adds it to the atlas's. Returns its pose, anchored to a keyframe of the atlas.
  AnchoredPose insert(const TrackedFrame& frame);

  // What tracking is to use around that keyframe.
  [[nodiscard]] LocalMap local_map(KeyframeId anchor) const;

  [[nodiscard]] std::vector<std::string> warnings() const;

 private:
  enum class Mode { on_map, on_stones, searching };

  struct Search {
    MapId map = MapId::none;
    SE3 camera_from_world;  // The latest, as far off as the start.
    RoughPose rough;
    bool is_from_hint = false;
    bool overrules_tracking = false;
    int attempts = 0;
  };

  // What has happened since the map last bore the pose out.
  struct Crossing {
    double way_m = 0;
    bool was_blind = false;
    int objections = 0;  // These two count stones in a row.
    int recognised_elsewhere = 0;
  };

  AnchoredPose follow(const TrackedFrame& frame);
  void begin_search(const AnchoredPose& start, bool is_from_hint);
  bool search(const Features& features);
  [[nodiscard]] bool looks_right(const Features& features);
  AnchoredPose step_onto_trail();
  void step_onto_map(const AnchoredPose& pose);

  void lay_stone(NewKeyframe keyframe);
  bool return_by_appearance(const Features& features);
  void lay_on_shape(double scene_depth_m);
  void correct(const SE3& new_from_old_world);

  [[nodiscard]] RoughPose within_drift() const;
  [[nodiscard]] AnchoredPose anchored() const;

  const Setup& setup_;
  const Atlas& atlas_;
  FramePoses& frames_;
  Recogniser by_appearance_;
  Surroundings surroundings_;
  SteppingStones stones_{setup_};  // Tracking's,
  SteppingStones trail_{setup_};   // and a search's own.
  std::optional<AnchoredPose> hint_;
  Mode mode_ = Mode::on_map;
  Search search_;
  Crossing crossing_;
  KeyframeId anchor_ = KeyframeId::none;  // Of the atlas, near the camera or where that left the map.
  SE3 camera_from_world_;
  bool is_carried_ = false;         // The last frame.
  bool is_confirmed_ = false;       // The last stone, by the map's shape.
  std::size_t first_drifting_ = 0;  // Of the frames.
  std::vector<std::string> warnings_;
};

}  // namespace plumbline
