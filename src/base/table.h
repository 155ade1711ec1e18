#pragma once

#include <cstddef>
#include <unordered_map>
#include <utility>
#include <vector>

namespace plumbline {

// Items with an `id`, stored side by side. Erasing frees the slot, and an id that is gone is simply not found. The
// order of iteration depends on the calls made and on nothing else. Inserting and erasing invalidate references.
template <class Item>
class Table {
 public:
  using Id = decltype(Item::id);

  Item& insert(Item item) {
    slots_.emplace(item.id, items_.size());
    return items_.emplace_back(std::move(item));
  }

  void erase(Id id) {
    const std::size_t slot = slots_.at(id);
    slots_.erase(id);
    if (slot + 1 < items_.size()) {
      items_[slot] = std::move(items_.back());
      slots_[items_[slot].id] = slot;
    }
    items_.pop_back();
  }

  [[nodiscard]] const Item* find(Id id) const {
    const auto found = slots_.find(id);
    return found == slots_.end() ? nullptr : &items_[found->second];
  }
  Item* find(Id id) { return const_cast<Item*>(std::as_const(*this).find(id)); }

  const Item& operator[](Id id) const { return items_[slots_.at(id)]; }
  Item& operator[](Id id) { return items_[slots_.at(id)]; }

  [[nodiscard]] std::size_t size() const { return items_.size(); }
  [[nodiscard]] bool empty() const { return items_.empty(); }
  auto begin() { return items_.begin(); }
  auto end() { return items_.end(); }
  [[nodiscard]] auto begin() const { return items_.begin(); }
  [[nodiscard]] auto end() const { return items_.end(); }

 private:
  std::vector<Item> items_;
  std::unordered_map<Id, std::size_t> slots_;
};

}  // namespace plumbline
