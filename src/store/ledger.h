#pragma once

#include <map>
#include <optional>

#include "store/fields.h"

namespace plumbline::stored {

using RowKey = std::pair<Part, int>;

// The tables that checkpoints write.
constexpr std::array map_parts{Part::keyframes, Part::features, Part::signatures, Part::links,
                               Part::ties,      Part::inertial, Part::removed,    Part::groups,
                               Part::points,    Part::patches,  Part::lines,      Part::frames};

struct Changes {
  std::map<RowKey, std::optional<std::string>> rows;  // Not yet packed. One without a value is to be deleted.
  bool is_whole_map = false;                          // Its other rows are to be deleted too.

  // Of two versions of a row, the newer one stays.
  void put_over(Changes older);
};

// Remembers which revision of an atlas a file holds, so that a checkpoint writes only what has changed since.
class Ledger {
 public:
  // The rows that bring the file up to date, which are then taken as written. Another atlas than before is written
  // whole.
  Changes update(const Atlas& atlas, const Observer& observer);

  // For an atlas that has just been loaded from the file.
  void take_as_written(const Atlas& atlas);

  [[nodiscard]] Revision revision() const { return revision_; }

 private:
  void update_keyframe(const Atlas& atlas, KeyframeId id, const Observer& observer);
  void update_removed(const Atlas& atlas, const std::vector<KeyframeId>& changed);
  void update_landmarks(const Atlas& atlas, const AtlasChanges& changes);
  void update_patches(KeyframeId origin, const MappedLandmarks<Points>& points);

  // An atlas only says what may have changed. These pass over the rows that have not.
  void offer(Part part, int id, std::optional<std::string> row);
  bool is_news(const RowKey& key, std::size_t hash);

  Revision revision_;
  std::size_t removed_keyframes_ = 0;
  std::map<RowKey, std::size_t> hashes_;  // Of the rows that were offered.
  Changes changes_;
};

}  // namespace plumbline::stored
