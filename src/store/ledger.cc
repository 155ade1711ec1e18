#include "store/ledger.h"

namespace plumbline::stored {
namespace {

template <class Kind>
using LandmarkPointers = std::vector<const MappedLandmark<Kind>*>;

}  // namespace

void Ledger::update(const Atlas& atlas, const Observer& observer, Changes& changes) {
  update_keyframes(atlas, observer, &changes);
  update_landmarks(atlas, &changes);
  update_frames(atlas, &changes);
}

void Ledger::take_as_written(const Atlas& atlas) {
  *this = {};
  update_keyframes(atlas, {}, nullptr);
  update_landmarks(atlas, nullptr);
  update_frames(atlas, nullptr);
}

std::vector<int> Ledger::compare(Part part, Hashes now, Changes* changes) {
  Hashes& before = hashes_[part];
  std::vector<int> changed;
  for (const auto& [id, hash] : now) {
    const auto found = before.find(id);
    if (found == before.end() || found->second != hash) changed.push_back(id);
  }
  for (const auto& [id, hash] : before) {
    if (changes != nullptr && !now.contains(id)) (*changes)[{part, id}].reset();
  }
  before = std::move(now);
  return changed;
}

void Ledger::update_keyframes(const Atlas& atlas, const Observer& observer, Changes* changes) {
  Hashes keyframes, features, inertial, removed;
  for (const Keyframe& keyframe : atlas.keyframes) {
    keyframes[static_cast<int>(keyframe.id)] = hash_of(keyframe);
    features[static_cast<int>(keyframe.id)] = 0;  // They never change.
    if (const std::optional<InertialLink>& link = keyframe.inertial; link || keyframe.gravity_in_camera)
      inertial[static_cast<int>(keyframe.id)] = hash_of(keyframe.gravity_in_camera, link);
  }
  for (const auto& [id, pose] : atlas.removed_keyframes) removed[static_cast<int>(id)] = hash_of(pose);

  const auto write = [&](Part part, Hashes& now, const auto& row_of) {
    for (const int id : compare(part, std::move(now), changes)) {
      if (changes != nullptr) (*changes)[{part, id}] = row_of(KeyframeId{id});
    }
  };
  write(Part::keyframes, keyframes, [&](KeyframeId id) { return to_bytes(atlas.keyframes[id]); });
  write(Part::features, features, [&](KeyframeId id) { return to_bytes(observer, *atlas.keyframes[id].features); });
  write(Part::inertial, inertial,
        [&](KeyframeId id) { return to_bytes(atlas.keyframes[id].gravity_in_camera, atlas.keyframes[id].inertial); });
  write(Part::removed, removed, [&](KeyframeId id) { return to_bytes(atlas.removed_keyframes.at(id)); });
}

// Landmarks of one origin lie close together, so they tend to change together and share a row. Its hash is the sum of
// theirs, which does not depend on their order in the table.
void Ledger::update_landmarks(const Atlas& atlas, Changes* changes) {
  Hashes now;
  for_each_kind([&](auto kind) {
    for (const auto& landmark : atlas.landmarks[kind]) {
      now[static_cast<int>(landmark.id.origin)] +=
          hash_of(landmark, std::bit_cast<std::uintptr_t>(landmark.patch.get()));
    }
  });
  std::erase_if(patches_, [&](const auto& row) {
    const bool is_gone = !now.contains(row.first);
    if (is_gone) (*changes)[{Part::patches, row.first}].reset();
    return is_gone;
  });

  std::unordered_map<int, PerKind<LandmarkPointers>> groups;
  for (const int origin : compare(Part::landmarks, std::move(now), changes)) groups.try_emplace(origin);
  for_each_kind([&](auto kind) {
    for (const auto& landmark : atlas.landmarks[kind]) {
      const auto group = groups.find(static_cast<int>(landmark.id.origin));
      if (group != groups.end()) group->second[kind].push_back(&landmark);
    }
  });

  for (auto& entry : groups) {
    PerKind<LandmarkPointers>& group = entry.second;
    Writer row;
    for_each_kind([&](auto kind) {
      if (changes == nullptr) return;
      std::ranges::sort(group[kind], {}, [](const auto* landmark) { return landmark->id.feature; });
      row(static_cast<std::uint32_t>(group[kind].size()));
      for (const auto* landmark : group[kind]) row(*landmark);
    });
    if (changes != nullptr) (*changes)[{Part::landmarks, entry.first}] = row.bytes();
    update_patches(entry.first, group.points, changes);
  }
}

// The patches of culled landmarks stay in their row until they are a third of it.
void Ledger::update_patches(int origin, std::span<const MappedLandmark<Points>* const> points, Changes* changes) {
  auto& written = patches_[origin];
  const bool holds_all = std::ranges::all_of(points, [&](const auto* point) {
    const auto found = written.find(point->id.feature);
    return point->patch == (found == written.end() ? nullptr : found->second);
  });
  if (holds_all && 3 * points.size() >= 2 * written.size()) return;

  written.clear();
  for (const auto* point : points) {
    if (point->patch) written.emplace(point->id.feature, point->patch);
  }
  if (changes == nullptr) return;
  Writer row;
  for (const auto& [feature, patch] : written) row(feature, patch->pixels);
  (*changes)[{Part::patches, origin}] = row.bytes();
}

void Ledger::update_frames(const Atlas& atlas, Changes* changes) {
  const auto frames_of = [&](int row) {
    const std::span rest = std::span(atlas.frames).subspan(row * frames_per_row);
    return rest.first(std::min(rest.size(), frames_per_row));
  };
  Hashes now;
  for (int row = 0; row * frames_per_row < atlas.frames.size(); ++row) now[row] = hash_of(frames_of(row));
  for (const int row : compare(Part::frames, std::move(now), changes)) {
    if (changes != nullptr) (*changes)[{Part::frames, row}] = to_bytes(frames_of(row));
  }
}

}  // namespace plumbline::stored
