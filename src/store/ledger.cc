#include "store/ledger.h"

#include <set>

#include "sparse/signature.h"
#include "store/annals_file.h"
#include "store/rows.h"

namespace plumbline::stored {
namespace {

// In place of a hash.
constexpr std::size_t row_is_absent = 0, row_never_changes = 1;

template <class... Values>
std::optional<std::string> row_if(bool is_there, const Values&... values) {
  return is_there ? std::optional(to_bytes(values...)) : std::nullopt;
}

}  // namespace

void Changes::put_over(Changes older) {
  if (is_whole_map) std::erase_if(older.rows, [](const auto& row) { return row.first.first != Part::options; });
  is_whole_map |= older.is_whole_map;
  rows.merge(older.rows);
}

Changes Ledger::update(const Atlas& atlas, const Observer& observer) {
  if (atlas.lineage() != revision_.lineage) {
    *this = {};
    changes_.is_whole_map = true;
  }
  const AtlasChanges changes = atlas.changes_since(revision_.number);
  for (const KeyframeId id : changes.keyframes) update_keyframe(atlas, id, observer);
  update_removed(atlas, changes.keyframes);
  update_landmarks(atlas, changes);
  for (const std::size_t block : changes.frame_blocks) {
    const std::size_t first = std::min(block * frames_per_row, atlas.frames.size());
    const auto frames = std::span(atlas.frames).subspan(first, std::min(frames_per_row, atlas.frames.size() - first));
    offer(Part::frames, static_cast<int>(block), row_if(!frames.empty(), frames));
  }
  if (!atlas.annals.upright_frames.empty() || !atlas.annals.places.empty())
    offer(Part::notes, 0, notes_row(atlas.annals));
  revision_ = {atlas.lineage(), changes.number};
  return std::exchange(changes_, {});
}

void Ledger::take_as_written(const Atlas& atlas) {
  *this = {};
  revision_ = {atlas.lineage(), atlas.changes_since(0).number};
  removed_keyframes_ = atlas.removed_keyframes.size();
  for (const Keyframe& keyframe : atlas.keyframes)
    hashes_[{Part::features, static_cast<int>(keyframe.id)}] = row_never_changes;
}

bool Ledger::is_news(const RowKey& key, std::size_t hash) {
  const auto [entry, is_first] = hashes_.try_emplace(key, hash);
  return is_first || std::exchange(entry->second, hash) != hash;
}

void Ledger::offer(Part part, int id, std::optional<std::string> row) {
  if (is_news({part, id}, row ? std::hash<std::string>()(*row) : row_is_absent))
    changes_.rows[{part, id}] = std::move(row);
}

void Ledger::update_keyframe(const Atlas& atlas, KeyframeId id, const Observer& observer) {
  const int row = static_cast<int>(id);
  const Keyframe* const keyframe = atlas.keyframes.find(id);
  if (keyframe == nullptr) {
    for (const Part part :
         {Part::keyframes, Part::features, Part::signatures, Part::links, Part::ties, Part::inertial}) {
      hashes_.erase({part, row});
      changes_.rows[{part, row}].reset();
    }
    return;
  }
  offer(Part::keyframes, row, to_bytes(*keyframe));
  offer(Part::links, row, links_row(keyframe->features, keyframe->landmarks));
  offer(Part::ties, row, keyframe->ties ? std::optional(to_bytes(*keyframe->ties)) : std::nullopt);
  offer(Part::inertial, row,
        row_if(keyframe->inertial || keyframe->gravity_in_camera, keyframe->gravity_in_camera, keyframe->inertial));
  if (!is_news({Part::features, row}, row_never_changes)) return;
  const std::shared_ptr<const Features> features = keyframe->features.fetch();
  const Signature signature = brief_signature_of(*features, keyframe->landmarks, id);
  changes_.rows[{Part::features, row}] = features_row(observer, *features);
  changes_.rows[{Part::signatures, row}] = to_bytes(signature.points, signature.lines);
}

// Entries that were put there by hand are in no list of changes, but they show in the count.
void Ledger::update_removed(const Atlas& atlas, const std::vector<KeyframeId>& changed) {
  for (const KeyframeId id : changed) {
    const auto removed = atlas.removed_keyframes.find(id);
    if (removed == atlas.removed_keyframes.end()) continue;
    offer(Part::removed, static_cast<int>(id), to_bytes(removed->second));
    ++removed_keyframes_;
  }
  if (std::exchange(removed_keyframes_, atlas.removed_keyframes.size()) == atlas.removed_keyframes.size()) return;
  for (const auto& [id, pose] : atlas.removed_keyframes) offer(Part::removed, static_cast<int>(id), to_bytes(pose));
}

void Ledger::update_landmarks(const Atlas& atlas, const AtlasChanges& changes) {
  std::set<KeyframeId> groups;
  for_each_kind([&]<class Kind>(Kind kind) {
    groups.insert(changes.groups[kind].begin(), changes.groups[kind].end());
    for (const KeyframeId origin : changes.landmarks[kind]) {
      const MappedLandmarks<Kind> landmarks = atlas.landmarks[kind].unmoved(origin);
      offer(part_of<Kind>, static_cast<int>(origin),
            landmarks.empty() ? std::nullopt : std::optional(landmarks_row(landmarks)));
      if constexpr (std::is_same_v<Kind, Points>) update_patches(origin, landmarks);
    }
  });
  for (const KeyframeId origin : groups) {
    const GroupSummary points = atlas.landmarks.points.summary_of(origin),
                       lines = atlas.landmarks.lines.summary_of(origin);
    offer(Part::groups, static_cast<int>(origin), row_if(points.count + lines.count > 0, points, lines));
  }
}

// Hashed as they are, which takes a tenth of the time that making their row does.
void Ledger::update_patches(KeyframeId origin, const MappedLandmarks<Points>& points) {
  constexpr std::size_t odd_factor = 0x9E3779B1;
  std::size_t hash = row_is_absent;
  for (const MappedLandmark<Points>& point : points) {
    const auto* const pixels = point.patch ? reinterpret_cast<const char*>(point.patch->pixels.data()) : "";
    hash = odd_factor * hash + std::hash<std::string_view>()({pixels, point.patch ? sizeof(Patch::pixels) : 0});
  }
  const RowKey key{Part::patches, static_cast<int>(origin)};
  if (is_news(key, hash)) changes_.rows[key] = points.empty() ? std::nullopt : std::optional(patches_row(points));
}

}  // namespace plumbline::stored
