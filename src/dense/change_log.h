#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace plumbline {

// When each of some numbered things last changed. They are linked in that order, so that any number of readers can
// each find what is new to them in a time that does not depend on the rest.
class ChangeLog {
 public:
  using Revision = std::uint64_t;

  void touch(int id) {
    if (id >= std::ssize(entries_)) entries_.resize(id + 1);
    Entry& entry = entries_[id];
    entry.revision = ++revision_;
    if (id == newest_) return;
    if (entry.older != none) entries_[entry.older].newer = entry.newer;
    if (entry.newer != none) entries_[entry.newer].older = entry.older;
    if (newest_ != none) entries_[newest_].newer = id;
    entry.older = newest_;
    entry.newer = none;
    newest_ = id;
  }

  [[nodiscard]] Revision revision() const { return revision_; }
  [[nodiscard]] Revision revision_of(int id) const { return id < std::ssize(entries_) ? entries_[id].revision : 0; }

  // In rising order. Everything has changed since revision zero.
  [[nodiscard]] std::vector<int> changed_since(Revision revision) const {
    std::vector<int> ids;
    for (int id = newest_; id != none && entries_[id].revision > revision; id = entries_[id].older) ids.push_back(id);
    std::ranges::sort(ids);
    return ids;
  }

 private:
  static constexpr int none = -1;

  struct Entry {
    Revision revision = 0;
    int older = none;
    int newer = none;
  };

  std::vector<Entry> entries_;
  int newest_ = none;
  Revision revision_ = 0;
};

}  // namespace plumbline
