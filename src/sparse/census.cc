#include "sparse/census.h"

namespace plumbline {

void Census::follow(const KeyframeTable& keyframes) {
  for (const KeyframeId id : keyframes.changed_since(seen_)) {
    const Keyframe* const keyframe = keyframes.find(id);
    Entry now;
    if (keyframe != nullptr) {
      now = {keyframe->map, keyframe->inertial ? keyframe->inertial->previous : KeyframeId::none,
             keyframe->gravity_in_camera.has_value()};
    }
    if (const auto before = entries_.find(id); before != entries_.end()) {
      if (keyframe != nullptr && before->second == now) continue;
      if (keyframe != nullptr && before->second.map != now.map) frames_counted_ = 0;
      strike(id, before->second);
      entries_.erase(before);
    }
    if (keyframe != nullptr) enter(id, now);
  }
  seen_ = next_change_number();
}

void Census::enter(KeyframeId id, const Entry& entry) {
  entries_[id] = entry;
  maps_[entry.map].keyframes.insert(id);
  if (entry.has_gravity) maps_[entry.map].with_gravity.insert(id);
  if (entry.previous != KeyframeId::none) successions_.emplace(entry.previous, id);
}

void Census::strike(KeyframeId id, const Entry& entry) {
  Members& members = maps_.at(entry.map);
  members.keyframes.erase(id);
  members.with_gravity.erase(id);
  if (members.keyframes.empty()) maps_.erase(entry.map);
  successions_.erase({entry.previous, id});
}

void Census::follow(const FramePoses& frames, const std::function<MapId(KeyframeId)>& map_of) {
  if (std::exchange(frames_edition_, frames.edition()) != frames.edition()) frames_counted_ = 0;
  if (frames_counted_ == 0) frames_.clear();
  for (; frames_counted_ < frames.size(); ++frames_counted_) ++frames_[map_of(frames[frames_counted_].pose.anchor)];
}

std::size_t Census::frames_in(MapId map) const {
  const auto found = frames_.find(map);
  return found == frames_.end() ? 0 : found->second;
}

std::vector<KeyframeId> Census::successors_of(KeyframeId id) const {
  std::vector<KeyframeId> successors;
  for (auto pair = successions_.lower_bound({id, KeyframeId::none}); pair != successions_.end() && pair->first == id;
       ++pair) {
    successors.push_back(pair->second);
  }
  return successors;
}

}  // namespace plumbline
