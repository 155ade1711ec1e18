#pragma once

#include <iterator>
#include <map>

#include "base/table.h"
#include "sparse/keyframe.h"

namespace plumbline {

// A Table that takes every access through which a keyframe could be changed for a change, and lets go of the features
// that have been in memory for longest.
class KeyframeTable {
 public:
  class Iterator {
   public:
    using difference_type = std::ptrdiff_t;
    using value_type = Keyframe;

    Iterator() = default;
    Iterator(KeyframeTable* table, std::vector<Keyframe>::iterator at) : table_(table), at_(at) {}

    Keyframe& operator*() const { return *table_->noted(&*at_); }
    Keyframe* operator->() const { return &**this; }
    Iterator& operator++() { return *this = {table_, at_ + 1}; }
    Iterator operator++(int) { return std::exchange(*this, {table_, at_ + 1}); }
    bool operator==(const Iterator&) const = default;

   private:
    KeyframeTable* table_ = nullptr;
    std::vector<Keyframe>::iterator at_;
  };

  Keyframe& insert(Keyframe keyframe);
  void erase(KeyframeId id);
  // For a change to what the atlas keeps of one that has been erased.
  void note_erased(KeyframeId id) { journal_.note(id); }

  [[nodiscard]] const Keyframe* find(KeyframeId id) const { return table_.find(id); }
  Keyframe* find(KeyframeId id) { return noted(table_.find(id)); }
  const Keyframe& operator[](KeyframeId id) const { return table_[id]; }
  Keyframe& operator[](KeyframeId id) { return *noted(&table_[id]); }

  [[nodiscard]] std::size_t size() const { return table_.size(); }
  [[nodiscard]] bool empty() const { return table_.empty(); }
  Iterator begin() { return {this, table_.begin()}; }
  Iterator end() { return {this, table_.end()}; }
  [[nodiscard]] auto begin() const { return table_.begin(); }
  [[nodiscard]] auto end() const { return table_.end(); }

  [[nodiscard]] std::vector<KeyframeId> changed_since(ChangeNumber number) const { return journal_.since(number); }

  // For the keyframes that are inserted from now on.
  void back_with(std::shared_ptr<const Backing> backing) { backing_ = std::move(backing); }

  // Returns the bytes of the features that are still held.
  std::size_t trim(std::size_t max_bytes, ChangeNumber saved) const;

  [[nodiscard]] bool has_saved_features(KeyframeId id, ChangeNumber saved) const;

 private:
  struct Held {
    KeyframeId id;
    std::size_t bytes;
  };

  Keyframe* noted(Keyframe* keyframe) {
    if (keyframe != nullptr) journal_.note(keyframe->id);
    return keyframe;
  }

  Table<Keyframe> table_;
  Journal<KeyframeId> journal_;
  std::shared_ptr<const Backing> backing_;
  mutable std::vector<Held> held_;                      // The oldest first.
  mutable std::map<KeyframeId, ChangeNumber> unsaved_;  // When each was inserted.
};

}  // namespace plumbline
