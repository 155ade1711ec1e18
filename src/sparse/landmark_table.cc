#include "sparse/landmark_table.h"

#include <algorithm>

namespace plumbline {

template <class Kind>
void LandmarkTable<Kind>::Group::index(std::int32_t slot) {
  const std::int32_t feature = items[slot].id.feature;
  if (feature >= std::ssize(slots)) slots.resize(feature + 1, -1);
  slots[feature] = slot;
}

template <class Kind>
MappedLandmark<Kind>& LandmarkTable<Kind>::insert(Item landmark) {
  const KeyframeId origin = landmark.id.origin;
  if (origins_.insert(origin).second) {
    groups_.try_emplace(origin);
    in_memory_.insert(origin);
  }
  Group& group = *open(origin);
  note_change(origin, group);
  group.items.push_back(std::move(landmark));
  group.index(static_cast<std::int32_t>(group.summary.count++));
  ++size_;
  return group.items.back();
}

template <class Kind>
void LandmarkTable<Kind>::erase(Id id) {
  Item& gone = (*this)[id];
  Group& group = groups_.at(id.origin);
  note_change(id.origin, group);
  const std::int32_t slot = std::exchange(group.slots[id.feature], -1);
  if (&gone != &group.items.back()) {
    gone = std::move(group.items.back());
    group.index(slot);
  }
  group.items.pop_back();
  --size_;
  if (--group.summary.count > 0) return;
  groups_.erase(id.origin);
  in_memory_.erase(id.origin);
  origins_.erase(id.origin);
}

// Whether a group has been out of memory must not show in the last bit of any landmark. So each motion is made at the
// same access either way, and the result is then saved. A file that is only read cannot save it, and keeps the motion
// for the next time.
template <class Kind>
void LandmarkTable<Kind>::make_ready(KeyframeId origin, Group& group) const {
  if (!group.is_in_memory) {
    group.items = backing_->landmarks(Kind{}, origin, WithPatches::yes);
    for (std::int32_t slot = 0; slot < std::ssize(group.items); ++slot) group.index(slot);
    group.is_in_memory = true;
    in_memory_.insert(origin);
  }
  group.is_ready = true;
  if (!group.summary.motion) return;
  for (Item& landmark : group.items) group.summary.apply_to(landmark);
  if (!backing_ || !backing_->is_read_only()) note_change(origin, group);
}

// Of a group that is ready.
template <class Kind>
void LandmarkTable<Kind>::note_change(KeyframeId origin, Group& group) const {
  group.summary = {group.summary.count};
  group.changed = contents_.note(origin);
  summaries_.note(origin);
}

template <class Kind>
void LandmarkTable<Kind>::move_group(KeyframeId origin, const SE3& new_from_old_world, double scale_first) {
  const auto found = groups_.find(origin);
  if (found == groups_.end()) return;
  Group& group = found->second;
  std::optional<SE3>& motion = group.summary.motion;
  if (group.is_ready && motion) note_change(origin, group);
  group.summary.scale *= scale_first;
  if (motion) motion->translation *= scale_first;
  motion = motion ? (new_from_old_world * *motion).normalized() : new_from_old_world;
  group.is_ready = false;
  summaries_.note(origin);
}

template <class Kind>
GroupSummary LandmarkTable<Kind>::summary_of(KeyframeId origin) const {
  const auto found = groups_.find(origin);
  if (found == groups_.end()) return {};
  const Group& group = found->second;
  return group.is_ready ? GroupSummary{group.summary.count} : group.summary;
}

template <class Kind>
MappedLandmarks<Kind> LandmarkTable<Kind>::unmoved(KeyframeId origin, WithPatches patches) const {
  const auto found = groups_.find(origin);
  if (found == groups_.end()) return {};
  const Group& group = found->second;
  if (!group.is_in_memory) return backing_->landmarks(Kind{}, origin, patches);
  MappedLandmarks<Kind> landmarks;
  landmarks.reserve(group.items.size());
  for (const std::int32_t slot : group.slots) {
    if (slot >= 0) landmarks.push_back(group.items[slot]);
  }
  return landmarks;
}

template <class Kind>
void LandmarkTable<Kind>::scan(const std::function<void(const Item&)>& visit) const {
  for (const KeyframeId origin : origins_) {
    if (const Group& group = groups_.at(origin); group.is_ready) {
      for (const std::int32_t slot : group.slots) {
        if (slot >= 0) visit(group.items[slot]);
      }
      continue;
    }
    const GroupSummary summary = summary_of(origin);
    for (Item& landmark : unmoved(origin, WithPatches::no)) {
      summary.apply_to(landmark);
      visit(landmark);
    }
  }
}

template <class Kind>
LandmarkId<Kind> LandmarkTable<Kind>::id_after(Id id) const {
  for (auto origin = origins_.lower_bound(id.origin); origin != origins_.end(); ++origin) {
    const std::vector<std::int32_t>& slots = open(*origin)->slots;
    for (std::int32_t feature = *origin == id.origin ? id.feature + 1 : 0; feature < std::ssize(slots); ++feature) {
      if (slots[feature] >= 0) return {*origin, feature};
    }
  }
  return {};
}

template <class Kind>
void LandmarkTable<Kind>::add_waiting_group(KeyframeId origin, const GroupSummary& summary) {
  groups_[origin] = {.summary = summary, .is_in_memory = false, .is_ready = false};
  origins_.insert(origin);
  contents_.note(origin);
  summaries_.note(origin);
  size_ += summary.count;
}

template <class Kind>
std::size_t LandmarkTable<Kind>::trim(std::size_t max_bytes, ChangeNumber saved) const {
  constexpr std::size_t heap_bytes_per_item = Kind::vertices == 1 ? sizeof(Patch) + 80 : 48;
  const auto bytes_of = [](const Group& group) {
    return group.items.capacity() * sizeof(Item) + group.items.size() * heap_bytes_per_item;
  };
  std::size_t bytes = 0;
  std::vector<std::pair<std::uint64_t, KeyframeId>> by_use;
  for (const KeyframeId origin : in_memory_) {
    Group& group = groups_.at(origin);
    if (2 * group.items.size() < group.items.capacity()) group.items.shrink_to_fit();
    bytes += bytes_of(group);
    if (backing_ && group.changed <= saved) by_use.emplace_back(group.used, origin);
  }
  ++trims_;
  if (bytes <= max_bytes) return bytes;

  std::ranges::sort(by_use);
  for (const auto& [used, origin] : by_use) {
    if (bytes <= max_bytes) break;
    Group& group = groups_.at(origin);
    bytes -= bytes_of(group);
    group = {.summary = group.summary, .is_in_memory = false, .is_ready = false};
    in_memory_.erase(origin);
  }
  return bytes;
}

template class LandmarkTable<Points>;
template class LandmarkTable<Lines>;

}  // namespace plumbline
