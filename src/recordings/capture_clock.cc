#include "recordings/capture_clock.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "io/timestamp.h"

namespace plumbline {
namespace {

using Stamps = std::span<const std::int64_t>;

constexpr std::size_t jump_witnesses = 3;     // Rows on either side that must agree.
constexpr std::size_t rows_per_descent = 10;  // With more steps back than this, a list is reversed or shuffled.
constexpr int max_suspects = 256;
constexpr std::int64_t in_step_steps = 4, adjacent_steps = 10;
constexpr std::int64_t same_jump_ns = 1'000'000'000;

bool rises(Stamps times_ns) { return std::ranges::adjacent_find(times_ns, std::greater_equal()) == times_ns.end(); }

bool goes_back_at(Stamps times_ns, std::size_t index) {
  const Stamps before = times_ns.subspan(index - jump_witnesses, jump_witnesses);
  const Stamps after = times_ns.subspan(index, jump_witnesses);
  return after.back() <= before.back() && after.front() <= before.front() && rises(before) && rises(after);
}

// Whether the rows from here on are a block that sorting puts neatly before another, as in a list of names that was
// sorted as text.
bool is_misplaced_block(Stamps times_ns, std::size_t first, std::int64_t step_ns) {
  std::int64_t next_known_ns = INT64_MAX;
  for (const std::int64_t time_ns : times_ns.first(first)) {
    if (time_ns >= times_ns[first]) next_known_ns = std::min(next_known_ns, time_ns);
  }
  std::size_t end = first + 1;
  while (end < times_ns.size() && times_ns[end] > times_ns[end - 1] && times_ns[end] < next_known_ns) ++end;
  const auto follows = [&, last_ns = times_ns[end - 1]](std::int64_t time_ns, std::int64_t steps) {
    return time_ns > last_ns && (time_ns - last_ns) / steps < step_ns;
  };
  if (end - first < jump_witnesses || (end < times_ns.size() && follows(times_ns[end], in_step_steps))) return false;
  return std::ranges::any_of(times_ns, [&](std::int64_t time_ns) { return follows(time_ns, adjacent_steps); });
}

std::string describe_jump(std::int64_t back_ns, std::int64_t at_ns, std::int64_t shift_ns) {
  return fmt::format(
      "the clock goes back by {} s after {} s. The order of capture is kept, and {} s are added to the later "
      "timestamps",
      format_seconds(back_ns), format_seconds(at_ns), format_seconds(shift_ns));
}

}  // namespace

std::int64_t shifted(std::int64_t time_ns, std::int64_t shift_ns) {
  return static_cast<std::int64_t>(std::clamp<RawStamp>(RawStamp{time_ns} + shift_ns, -max_time_ns, max_time_ns));
}

std::vector<CaptureClock::Jump> CaptureClock::mend(std::span<std::int64_t> times_ns, const std::string& name,
                                                   Warnings& warnings,
                                                   const std::function<bool(std::size_t, std::size_t)>& is_copy) {
  std::size_t descents = 0;
  for (std::size_t i = 1; i < times_ns.size(); ++i) descents += times_ns[i] < times_ns[i - 1] ? 1 : 0;
  const std::int64_t step_ns = median_step_ns(times_ns);
  if (descents == 0 || descents > 1 + times_ns.size() / rows_per_descent || step_ns <= 0) return {};

  std::vector<Jump> jumps;
  int suspects = 0;
  for (std::size_t i = jump_witnesses; i + jump_witnesses <= times_ns.size() && suspects < max_suspects; ++i) {
    if (!goes_back_at(times_ns, i)) continue;
    ++suspects;
    if (is_misplaced_block(times_ns, i, step_ns)) continue;

    const std::int64_t back_ns = times_ns[i - 1] - times_ns[i];
    Jump jump{i, times_ns[i - 1], shifted(back_ns, step_ns)};
    const auto distance_ns = [&](const Jump& other) {
      return std::max(std::abs(other.at_ns - jump.at_ns), std::abs(other.shift_ns - jump.shift_ns));
    };
    const auto known = std::ranges::min_element(known_, {}, distance_ns);
    const std::size_t twin = std::ranges::find(times_ns, times_ns[i]) - times_ns.begin();
    if (known != known_.end() && distance_ns(*known) < same_jump_ns) {
      jump.shift_ns = known->shift_ns;  // Even if the rows look like copies, as a simulator's do at rest.
    } else if (twin < i && is_copy && is_copy(twin, i)) {
      continue;
    } else {
      warnings.add_repeating("times a clock went back",
                             name + ": " + describe_jump(back_ns, jump.at_ns, jump.shift_ns));
    }
    for (std::int64_t& time_ns : times_ns.subspan(i)) time_ns = shifted(time_ns, jump.shift_ns);
    jumps.push_back(jump);
  }
  known_.insert(known_.end(), jumps.begin(), jumps.end());
  return jumps;
}

bool LiveClock::admit(std::int64_t stamp_ns) {
  stamp_ns = shifted(stamp_ns, 0);
  if (stamp_ns <= last_ns_) {
    if (!stale_ns_.empty() && stamp_ns <= stale_ns_.back()) stale_ns_.clear();
    stale_ns_.push_back(stamp_ns);
    if (stale_ns_.size() < jump_witnesses) return false;
    const std::int64_t back_ns = *last_ns_ - stale_ns_[0], step_ns = stale_ns_[1] - stale_ns_[0];
    shift_ns_ = shifted(shift_ns_, shifted(back_ns, step_ns));
    warning_ = describe_jump(back_ns, *last_ns_, shift_ns_);
  }
  stale_ns_.clear();
  last_ns_ = stamp_ns;
  return true;
}

std::optional<std::string> LiveClock::take_warning() { return std::exchange(warning_, std::nullopt); }

std::vector<std::uint32_t> order_by_time(std::span<const std::int64_t> times_ns,
                                         const std::function<void(std::size_t repeat, std::size_t first)>& skip) {
  std::vector<std::uint32_t> order(times_ns.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](std::uint32_t index) { return std::pair(times_ns[index], index); });
  std::size_t kept = 0;
  for (const std::uint32_t index : order) {
    if (kept > 0 && times_ns[index] == times_ns[order[kept - 1]]) {
      skip(index, order[kept - 1]);
    } else {
      order[kept++] = index;
    }
  }
  order.resize(kept);
  return order;
}

}  // namespace plumbline
