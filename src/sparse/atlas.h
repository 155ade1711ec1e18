#pragma once

#include <map>
#include <vector>

#include "sparse/annals.h"
#include "sparse/census.h"
#include "sparse/frame_poses.h"
#include "sparse/keyframe_table.h"
#include "sparse/landmark_table.h"

namespace plumbline {

template <class Kind>
using Origins = std::vector<KeyframeId>;

// What was added, was removed or may have changed, in order of id.
struct AtlasChanges {
  ChangeNumber number = 0;  // To ask with next time.
  std::vector<KeyframeId> keyframes;
  PerKind<Origins> landmarks;             // The groups whose landmarks have,
  PerKind<Origins> groups;                // and with them those that have only moved as a whole.
  std::vector<std::size_t> frame_blocks;  // Of FramePoses::block_size frames.
};

struct Covisible {
  KeyframeId keyframe;
  int shared;  // Landmarks, with a line counted as two points.
};

// The keyframes and landmarks of every map. Poses and appearance may be changed in place. Who sees what is kept on
// both sides, so that changes only through the functions here.
//
// It numbers its changes, so that whatever follows the map pays for those alone. An access counts as a change when it
// is made, so a reference must not be written through after a later question about changes or maps.
//
// With a backing, features and landmarks come into memory when they are asked for, and leave at trim(). No result
// depends on which of them are there. Even a const atlas is therefore for one thread at a time.
class Atlas {
 public:
  KeyframeTable keyframes;
  PerKind<LandmarkTable> landmarks;
  std::map<KeyframeId, AnchoredPose> removed_keyframes;  // Frames may still be anchored to these.
  FramePoses frames;                                     // The tracked frames of the latest recording.
  Annals annals;

  void add_keyframe(const View& view);

  // Does nothing if the two are joined already.
  void add_edge(KeyframeId target, const PoseEdge& edge);

  void remove_edge(KeyframeId target, KeyframeId source);

  // Poses that were anchored to it follow the heir from now on.
  void remove_keyframe(KeyframeId id, KeyframeId heir);

  // Each landmark moves with the keyframe that it was made from, or with the heir of that.
  void move_keyframes(const std::map<KeyframeId, SE3>& camera_from_world);
  // Scales all that follows a keyframe about its camera: its landmarks, its edges and the poses that are anchored to
  // it.
  void rescale_keyframes(const std::map<KeyframeId, double>& factors);

  // Observed by the feature that its id names.
  template <class Kind>
  void add_landmark(const Landmark<Kind>& landmark);

  template <class Kind>
  void remove_landmark(LandmarkId<Kind> id);

  // Does nothing if the landmark is gone, the feature is taken or the keyframe sees the landmark already.
  template <class Kind>
  void add_observation(LandmarkId<Kind> id, Observation observation);

  // A landmark goes with its last observation.
  template <class Kind>
  void remove_observation(LandmarkId<Kind> id, KeyframeId keyframe);

  // The survivor takes over the duplicate's observations.
  template <class Kind>
  void merge_landmarks(LandmarkId<Kind> survivor, LandmarkId<Kind> duplicate);

  // The same pose, anchored to a keyframe that still exists.
  [[nodiscard]] AnchoredPose resolve(AnchoredPose pose) const;
  [[nodiscard]] SE3 camera_from_world(const AnchoredPose& pose) const;

  [[nodiscard]] MapId map_of(KeyframeId id) const { return keyframes[resolve({id}).anchor].map; }

  // In the map's world frame, if an IMU has found it.
  [[nodiscard]] std::optional<Vector3> gravity_of(MapId map) const;

  [[nodiscard]] bool is_scale_unknown(MapId map) const {
    return keyframes[*census().maps().at(map).keyframes.begin()].features.is_scale_unknown();
  }
  // In order of id.
  [[nodiscard]] std::vector<KeyframeId> keyframes_of(MapId map) const;

  // The keyframes that share landmarks or an edge with this one, those that share most first.
  [[nodiscard]] std::vector<Covisible> covisible_with(KeyframeId id) const;

  // Up to date, at the cost of what has changed.
  [[nodiscard]] const Census& census() const;

  // Zero gives everything.
  [[nodiscard]] AtlasChanges changes_since(ChangeNumber number) const;
  [[nodiscard]] std::uint64_t lineage() const { return lineage_.id(); }

  // Of an atlas that is still empty. trim() will keep about `cache_bytes` in memory.
  void back_with(const std::shared_ptr<const Backing>& backing, std::size_t cache_bytes);

  // Lets go of what the backing holds, as far as the cache is too full. It invalidates references to features and
  // landmarks, and returns the bytes of those that stay.
  std::size_t trim() const;

  // A copy that does not hold the features, unless they could not be had again.
  [[nodiscard]] View light_view(KeyframeId id) const;

  // Without reading the features, if the backing has it.
  [[nodiscard]] Signature brief_signature(KeyframeId id) const;

 private:
  [[nodiscard]] ChangeNumber saved_number() const;

  AtlasIdentity lineage_;
  mutable Census census_;
  std::shared_ptr<const Backing> backing_;
  std::size_t cache_bytes_ = 0;
};

}  // namespace plumbline
