// From the order in which rows or messages were written to the order of time.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "io/warnings.h"

namespace plumbline {

// A clock that wraps or is set back stamps later captures earlier, and sorting would shuffle them among the others. One
// object serves all streams of a recording, so that those on one clock are moved alike.
class CaptureClock {
 public:
  struct Jump {
    std::size_t index;  // Of the first stamp after it.
    std::int64_t at_ns;
    std::int64_t shift_ns;
  };

  // Moves the stamps after each jump so that they follow those before it, and warns. Rows that are merely out of order
  // are left for sorting, and so are those that are `is_copy` of earlier ones.
  std::vector<Jump> mend(std::span<std::int64_t> times_ns, const std::string& name, Warnings& warnings,
                         const std::function<bool(std::size_t, std::size_t)>& is_copy = {});

 private:
  std::vector<Jump> known_;
};

// The same for frames that come one by one. A stamp that goes back may be a slip, so it takes a few to believe it.
class LiveClock {
 public:
  // Whether to use the frame with this stamp. With shift_ns() added, those that are used rise strictly.
  bool admit(std::int64_t stamp_ns);

  [[nodiscard]] std::int64_t shift_ns() const { return shift_ns_; }

  // Once after each jump.
  std::optional<std::string> take_warning();

 private:
  std::optional<std::int64_t> last_ns_;
  std::vector<std::int64_t> stale_ns_;  // The rising stamps since, all of which lie before it.
  std::int64_t shift_ns_ = 0;
  std::optional<std::string> warning_;
};

// Stays within ±max_time_ns.
std::int64_t shifted(std::int64_t time_ns, std::int64_t shift_ns);

// The indices in order of time. Of equal times the first is kept, and each other is passed to `skip` with it.
std::vector<std::uint32_t> order_by_time(std::span<const std::int64_t> times_ns,
                                         const std::function<void(std::size_t repeat, std::size_t first)>& skip);

template <class Value>
void keep_in_order(std::vector<Value>& values, std::span<const std::uint32_t> order) {
  std::vector<Value> kept;
  kept.reserve(order.size());
  for (const std::uint32_t index : order) kept.push_back(std::move(values[index]));
  values = std::move(kept);
}

}  // namespace plumbline
