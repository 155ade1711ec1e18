#pragma once

#include <deque>

#include "sparse/local_map.h"
#include "tracking/tracked_frame.h"

namespace plumbline {

// The camera's last few views and their landmarks, to track against where a map that may not grow has none to offer.
class SteppingStones {
 public:
  explicit SteppingStones(const Setup& setup) : setup_(setup) {}

  // A keyframe of tracking's, at its pose in the world.
  void add(const NewKeyframe& keyframe);

  // A frame that tracking has not placed. It gets an id that no keyframe has.
  void add(const Features& features, MapId map, const SE3& camera_from_world);

  // Only its pose.
  void remember(KeyframeId id, const SE3& camera_from_world);

  // Its stones replace these.
  void take_over(SteppingStones& other);

  void keep_last(std::size_t count);
  void move(const SE3& new_from_old_world);

  // Also of a stone that has gone lately, since frames that are anchored to it may be on their way.
  [[nodiscard]] std::optional<SE3> pose_of(KeyframeId id) const;

  [[nodiscard]] bool empty() const { return stones_.empty(); }
  [[nodiscard]] std::vector<View> last_views(std::size_t count) const;
  [[nodiscard]] LocalMap local_map() const;

 private:
  struct Stone {
    View view;
    PerKind<Landmarks> landmarks;  // All that it sees.
  };

  const Setup& setup_;
  std::deque<Stone> stones_;
  std::deque<std::pair<KeyframeId, SE3>> poses_;
  int own_stones_ = 0;
};

}  // namespace plumbline
