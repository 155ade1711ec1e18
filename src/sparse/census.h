#pragma once

#include <functional>
#include <map>
#include <set>
#include <unordered_map>

#include "sparse/frame_poses.h"
#include "sparse/keyframe_table.h"

namespace plumbline {

// What would otherwise take a pass over all keyframes or frames to find. It follows their changes.
class Census {
 public:
  struct Members {
    std::set<KeyframeId> keyframes;
    std::set<KeyframeId> with_gravity;
  };

  void follow(const KeyframeTable& keyframes);
  void follow(const FramePoses& frames, const std::function<MapId(KeyframeId)>& map_of);

  [[nodiscard]] const std::map<MapId, Members>& maps() const { return maps_; }
  [[nodiscard]] std::size_t frames_in(MapId map) const;

  // The keyframes whose IMU steps begin at this one.
  [[nodiscard]] std::vector<KeyframeId> successors_of(KeyframeId id) const;

 private:
  struct Entry {
    MapId map = MapId::none;
    KeyframeId previous = KeyframeId::none;
    bool has_gravity = false;

    bool operator==(const Entry&) const = default;
  };

  void enter(KeyframeId id, const Entry& entry);
  void strike(KeyframeId id, const Entry& entry);

  ChangeNumber seen_ = 0;
  std::unordered_map<KeyframeId, Entry> entries_;
  std::map<MapId, Members> maps_;
  std::set<std::pair<KeyframeId, KeyframeId>> successions_;

  ChangeNumber frames_edition_ = 0;
  std::size_t frames_counted_ = 0;
  std::map<MapId, std::size_t> frames_;
};

}  // namespace plumbline
