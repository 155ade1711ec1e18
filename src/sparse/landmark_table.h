#pragma once

#include <functional>
#include <optional>
#include <set>
#include <unordered_map>

#include "sparse/backing.h"

namespace plumbline {

// What is known of the landmarks of one origin while they are not in memory.
struct GroupSummary {
  std::uint32_t count = 0;
  std::optional<SE3> motion;  // That they have yet to make,
  double scale = 1;           // after being scaled by this about the world's origin.

  void apply_to(auto& landmark) const {
    if (scale != 1) landmark.rescale(scale);
    if (motion) landmark.transform(*motion);
  }
};

// Landmarks, in groups by the keyframe that they were made from. Those lie close together, so they are needed together,
// change together and move together. A group comes into memory when one of its landmarks is asked for, and stays until
// a trim. Every access through which a landmark could be changed counts as a change.
//
// Inserting, erasing, moving and trimming invalidate references.
template <class Kind>
class LandmarkTable {
 public:
  using Id = LandmarkId<Kind>;
  using Item = MappedLandmark<Kind>;

  // In order of id.
  template <class Owner>
  class Iterator {
   public:
    using difference_type = std::ptrdiff_t;
    using value_type = Item;

    Iterator() = default;
    Iterator(Owner* table, Id id) : table_(table), id_(id) {}

    auto& operator*() const { return (*table_)[id_]; }
    auto* operator->() const { return &**this; }
    Iterator& operator++() { return *this = {table_, table_->id_after(id_)}; }
    Iterator operator++(int) { return std::exchange(*this, {table_, table_->id_after(id_)}); }
    bool operator==(const Iterator&) const = default;

   private:
    Owner* table_ = nullptr;
    Id id_;
  };

  Item& insert(Item landmark);
  void erase(Id id);

  [[nodiscard]] const Item* find(Id id) const {
    Group* const group = open(id.origin);
    return group == nullptr ? nullptr : group->find(id.feature);
  }
  Item* find(Id id) {
    Group* const group = open(id.origin);
    Item* const landmark = group == nullptr ? nullptr : group->find(id.feature);
    if (landmark != nullptr && !contents_.is_open(group->changed)) note_change(id.origin, *group);
    return landmark;
  }
  const Item& operator[](Id id) const { return existing(find(id)); }
  Item& operator[](Id id) { return existing(find(id)); }

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] bool empty() const { return size_ == 0; }

  // These bring every group into memory.
  Iterator<LandmarkTable> begin() { return {this, id_after({})}; }
  Iterator<LandmarkTable> end() { return {this, {}}; }
  [[nodiscard]] Iterator<const LandmarkTable> begin() const { return {this, id_after({})}; }
  [[nodiscard]] Iterator<const LandmarkTable> end() const { return {this, {}}; }

  // Shows each in order of id, with or without its patch. Nothing more stays in memory, and no later result changes.
  void scan(const std::function<void(const Item&)>& visit) const;

  [[nodiscard]] const std::set<KeyframeId>& origins() const { return origins_; }

  // The motion is only noted, and made when the group is next asked for. So a loop need not read the map to bend it.
  void move_group(KeyframeId origin, const SE3& new_from_old_world, double scale_first = 1);

  // A group as it is to be stored: its landmarks in order of id, before the summary's motion.
  [[nodiscard]] GroupSummary summary_of(KeyframeId origin) const;
  [[nodiscard]] MappedLandmarks<Kind> unmoved(KeyframeId origin, WithPatches patches = WithPatches::yes) const;

  // The origins of the groups whose landmarks may have changed, and of those whose summaries may have.
  [[nodiscard]] std::vector<KeyframeId> changed_since(ChangeNumber number) const { return contents_.since(number); }
  [[nodiscard]] std::vector<KeyframeId> summaries_changed_since(ChangeNumber number) const {
    return summaries_.since(number);
  }

  void back_with(std::shared_ptr<const Backing> backing) { backing_ = std::move(backing); }
  void add_waiting_group(KeyframeId origin, const GroupSummary& summary);

  // Drops the saved groups that were used least lately. Returns the bytes of those that stay.
  std::size_t trim(std::size_t max_bytes, ChangeNumber saved) const;

 private:
  struct Group {
    GroupSummary summary;
    ChangeNumber changed = 0;
    std::uint64_t used = 0;
    bool is_in_memory = true;
    bool is_ready = true;  // In memory, and where the motion takes it.
    std::vector<Item> items;
    std::vector<std::int32_t> slots;  // By feature: the place among the items, or −1.

    Item* find(std::int32_t feature) {
      return feature < 0 || feature >= std::ssize(slots) || slots[feature] < 0 ? nullptr : &items[slots[feature]];
    }
    void index(std::int32_t slot);
  };

  Group* open(KeyframeId origin) const {
    const auto found = groups_.find(origin);
    if (found == groups_.end()) return nullptr;
    if (!found->second.is_ready) make_ready(origin, found->second);
    found->second.used = trims_;
    return &found->second;
  }

  template <class Found>
  static Found& existing(Found* landmark) {
    if (landmark == nullptr) throw std::out_of_range("a landmark that is gone was asked for");
    return *landmark;
  }

  void make_ready(KeyframeId origin, Group& group) const;
  void note_change(KeyframeId origin, Group& group) const;
  [[nodiscard]] Id id_after(Id id) const;

  // Mutable, since what is in memory is no part of the table's value.
  mutable std::unordered_map<KeyframeId, Group> groups_;
  mutable std::set<KeyframeId> in_memory_;
  mutable Journal<KeyframeId> contents_;
  mutable Journal<KeyframeId> summaries_;
  mutable std::uint64_t trims_ = 0;
  std::set<KeyframeId> origins_;
  std::size_t size_ = 0;
  std::shared_ptr<const Backing> backing_;
};

}  // namespace plumbline
