#pragma once

#include <atomic>
#include <cstdint>
#include <set>
#include <unordered_map>
#include <utility>
#include <vector>

namespace plumbline {

// Later changes have higher numbers. Zero comes before all of them.
using ChangeNumber = std::uint64_t;

// One series for the whole process, so that the journals of an atlas agree without knowing each other.
inline ChangeNumber next_change_number() {
  static std::atomic<ChangeNumber> last = 0;
  return ++last;
}

// When each item was last changed. All changes between two questions share a number, so repeating one costs little.
template <class Id>
class Journal {
 public:
  ChangeNumber note(Id id) {
    if (open_ == 0) open_ = next_change_number();
    ChangeNumber& number = numbers_[id];
    if (number != open_) {
      by_number_.erase({number, id});
      by_number_.emplace(number = open_, id);
    }
    return open_;
  }

  // Whether an item that was noted under this number need not be noted again.
  [[nodiscard]] bool is_open(ChangeNumber number) const { return number != 0 && number == open_; }

  // In order of id.
  [[nodiscard]] std::vector<Id> since(ChangeNumber number) const {
    open_ = 0;
    std::set<Id> ids;
    for (auto entry = by_number_.rbegin(); entry != by_number_.rend() && entry->first > number; ++entry)
      ids.insert(entry->second);
    return {ids.begin(), ids.end()};
  }

 private:
  mutable ChangeNumber open_ = 0;
  std::unordered_map<Id, ChangeNumber> numbers_;
  std::set<std::pair<ChangeNumber, Id>> by_number_;
};

// Tells one atlas from another, and from its own copies, whose changes are not the same.
class AtlasIdentity {
 public:
  AtlasIdentity() = default;
  AtlasIdentity(const AtlasIdentity& /*other*/) {}
  AtlasIdentity(AtlasIdentity&&) = default;
  AtlasIdentity& operator=(const AtlasIdentity& other) { return *this = AtlasIdentity(other); }
  AtlasIdentity& operator=(AtlasIdentity&&) = default;
  ~AtlasIdentity() = default;

  [[nodiscard]] std::uint64_t id() const { return id_; }

 private:
  std::uint64_t id_ = next_change_number();
};

// The state of one atlas at one time.
struct Revision {
  std::uint64_t lineage = 0;
  ChangeNumber number = 0;
};

}  // namespace plumbline
