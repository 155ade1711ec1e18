#pragma once

#include <map>
#include <unordered_map>

#include "plumbline/options.h"
#include "plumbline/rig.h"
#include "sparse/atlas.h"
#include "store/store.h"

namespace plumbline::stored {

using Rigs = std::map<int, Rig>;  // One for each recording, the latest last.

// Never empty.
Rigs load_rigs(Store& store);
const Rig& rig_with_id(const Rigs& rigs, int id);

// What the rows that are read at once say of those that are read later. The two have to agree.
class Expectations {
 public:
  struct Group {
    std::uint32_t count = 0;
    std::uint64_t digest = 0;  // The sum over its observations.
  };
  template <class Kind>
  using Groups = std::unordered_map<KeyframeId, Group>;

  Expectations();

  // Salted anew in each process, so that no file can be made to match by design.
  [[nodiscard]] std::uint64_t digest_of(std::int32_t landmark, Observation observation) const;

  PerKind<Groups> groups;
  std::unordered_map<KeyframeId, std::pair<std::size_t, std::size_t>> feature_counts;

 private:
  std::uint64_t salt_;
};

// Fills an empty atlas that has a backing with all but features and landmarks. It trusts nothing in the file: what it
// reads keeps every rule of Atlas, and its size is bounded by the file's.
Expectations load_skeleton(Store& store, Atlas& atlas);

}  // namespace plumbline::stored
