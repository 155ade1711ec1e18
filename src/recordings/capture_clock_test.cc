#include "recordings/capture_clock.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <numeric>
#include <random>

namespace plumbline {
namespace {

constexpr std::int64_t capture_step_ns = 33'000'000;

std::vector<std::int64_t> steady_times(std::size_t count, std::int64_t step_ns = capture_step_ns) {
  std::vector<std::int64_t> times_ns(count);
  for (std::size_t i = 0; i < count; ++i) times_ns[i] = 5'000'000'000'000 + static_cast<std::int64_t>(i) * step_ns;
  return times_ns;
}

std::vector<std::int64_t> set_back(std::vector<std::int64_t> times_ns, std::int64_t from_ns, std::int64_t by_ns) {
  for (std::int64_t& time_ns : times_ns) time_ns -= time_ns >= from_ns ? by_ns : 0;
  return times_ns;
}

TEST(CaptureClock, UndoesAJumpOfAnySizeAtAnyPlace) {
  const std::vector<std::int64_t> truth = steady_times(100);
  for (const std::int64_t by_ns : {140'000'000L, 330'000'000L, 1'015'000'000L, 3'400'000'000L, 4'294'967'296'000L}) {
    for (std::size_t at = 3; at < 98; at += 7) {
      std::vector<std::int64_t> times_ns = set_back(truth, truth[at], by_ns);
      // What ends just before the first stamp cannot be told from two halves that were joined the wrong way round.
      if (const std::int64_t gap_ns = truth[0] - times_ns.back(); gap_ns > 0 && gap_ns < 10 * capture_step_ns) continue;
      Warnings warnings;
      CaptureClock().mend(times_ns, "rgb.txt", warnings);
      EXPECT_EQ(times_ns, truth) << by_ns << " at " << at;
      EXPECT_THAT(warnings.messages(), testing::ElementsAre(testing::HasSubstr("the clock goes back")));
    }
  }
}

TEST(CaptureClock, MovesAllStreamsAlikeAlthoughOneLostAFrameAtTheJump) {
  std::vector<std::int64_t> frames = steady_times(60);
  const std::int64_t from_ns = frames[30];
  frames.erase(frames.begin() + 30);
  const std::vector<std::int64_t> samples = steady_times(400, 5'000'000);
  std::vector<std::int64_t> first = set_back(frames, from_ns, 700'000'000),
                            second = set_back(samples, from_ns, 700'000'000);
  CaptureClock clock;
  Warnings warnings;
  clock.mend(first, "frames", warnings);
  clock.mend(second, "samples", warnings);
  EXPECT_EQ(first.back() - frames.back(), second.back() - samples.back());
  EXPECT_EQ(warnings.messages().size(), 1);
}

TEST(CaptureClock, LeavesRowsThatAreOnlyOutOfOrder) {
  const std::vector<std::int64_t> truth = steady_times(600);
  std::vector<std::vector<std::int64_t>> lists(6, truth);
  std::ranges::reverse(lists[0]);
  std::ranges::shuffle(lists[1], std::mt19937(1));
  std::ranges::rotate(lists[2], lists[2].begin() + 250);
  std::rotate(lists[3].begin() + 100, lists[3].begin() + 105, lists[3].begin() + 120);
  std::swap(lists[4][10], lists[4][300]);
  std::ranges::stable_sort(lists[5], {},
                           [&](std::int64_t time_ns) { return std::to_string((time_ns - truth[0]) / 1'000'000'000); });
  for (std::vector<std::int64_t>& times_ns : lists) {
    Warnings warnings;
    EXPECT_THAT(CaptureClock().mend(times_ns, "", warnings), testing::IsEmpty()) << &times_ns - lists.data();
    keep_in_order(times_ns, order_by_time(times_ns, {}));
    EXPECT_EQ(times_ns, truth);
  }
}

}  // namespace
}  // namespace plumbline
