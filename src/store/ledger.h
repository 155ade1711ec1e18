#pragma once

#include <map>
#include <optional>
#include <span>
#include <unordered_map>

#include "store/fields.h"

namespace plumbline::stored {

// Rows to write, not yet packed. One without a value is to be deleted.
using Changes = std::map<std::pair<Part, int>, std::optional<std::string>>;

// Remembers what a file holds, so that a checkpoint writes only what differs. Finding out takes one pass over the map,
// and asks nothing of the code that changes it.
class Ledger {
 public:
  // Adds the rows that bring the file up to date, and takes them as written.
  void update(const Atlas& atlas, const Observer& observer, Changes& changes);

  // For an atlas that has just been loaded from the file.
  void take_as_written(const Atlas& atlas);

 private:
  using Hashes = std::unordered_map<int, std::uint64_t>;  // By the row's id.

  // Without `changes`, these only take note.
  void update_keyframes(const Atlas& atlas, const Observer& observer, Changes* changes);
  void update_landmarks(const Atlas& atlas, Changes* changes);
  void update_patches(int origin, std::span<const MappedLandmark<Points>* const> points, Changes* changes);
  void update_frames(const Atlas& atlas, Changes* changes);

  // Replaces a table's hashes. Deletes the rows that are gone, and returns the ids of those to write.
  std::vector<int> compare(Part part, Hashes now, Changes* changes);

  std::map<Part, Hashes> hashes_;
  std::unordered_map<int, std::map<int, std::shared_ptr<const Patch>>> patches_;  // By origin and feature.
};

}  // namespace plumbline::stored
