#include "sparse/keyframe_table.h"

#include <algorithm>

namespace plumbline {
namespace {

std::size_t bytes_of(const Features& features) {
  constexpr std::size_t grid_bytes_per_point = 16, tiles_bytes = 4096;
  return features.points.capacity() * (sizeof(Keypoint) + grid_bytes_per_point) +
         features.lines.capacity() * sizeof(Keyline) + features.surface.facets.pixels().size_bytes() + tiles_bytes;
}

}  // namespace

Keyframe& KeyframeTable::insert(Keyframe keyframe) {
  const ChangeNumber number = journal_.note(keyframe.id);
  if (backing_) {
    if (const std::shared_ptr<const Features> features = keyframe.features.fetch()) {
      keyframe.features.replace(features);
      unsaved_[keyframe.id] = number;
      backing_->note_held(keyframe.id);
    }
    keyframe.features.back_with(backing_, keyframe.id);
  }
  return table_.insert(std::move(keyframe));
}

void KeyframeTable::erase(KeyframeId id) {
  table_.erase(id);
  journal_.note(id);
}

bool KeyframeTable::has_saved_features(KeyframeId id, ChangeNumber saved) const {
  const auto inserted = unsaved_.find(id);
  return table_[id].features.is_backed() && (inserted == unsaved_.end() || inserted->second <= saved);
}

std::size_t KeyframeTable::trim(std::size_t max_bytes, ChangeNumber saved) const {
  if (!backing_) return 0;
  std::erase_if(unsaved_, [&](const auto& inserted) { return inserted.second <= saved; });
  std::erase_if(held_, [&](const Held& held) { return find(held.id) == nullptr; });
  for (const KeyframeId id : backing_->take_held()) {
    const Keyframe* const keyframe = find(id);
    if (keyframe != nullptr && keyframe->features.is_held() && std::ranges::find(held_, id, &Held::id) == held_.end())
      held_.push_back({id, bytes_of(*keyframe->features)});
  }

  std::size_t bytes = 0;
  for (const Held& held : held_) bytes += held.bytes;
  std::erase_if(held_, [&](const Held& held) {
    if (bytes <= max_bytes || unsaved_.contains(held.id)) return false;
    table_[held.id].features.release();
    bytes -= held.bytes;
    return true;
  });
  return bytes;
}

}  // namespace plumbline
