#include "inertial/imu_buffer.h"

#include <algorithm>

#include "base/timing.h"

namespace plumbline {
namespace {

// The longest gap that is bridged is the greater of these two, so that a slow sensor may miss a sample.
constexpr double max_gap_ns = 110e6, max_gap_periods = 2.5;
// The period follows a shorter gap at once, and a longer one by this factor at most. Gaps beyond the limit are ignored.
constexpr double max_period_growth = 1.1, max_period_ns = 250e6;
constexpr std::int64_t max_hold_ns = 25'000'000;  // The first and last reading stand for this much more,
constexpr double max_hold_periods = 1.25;         // or for this many periods.
constexpr double max_reading = 1e4;               // Leaves room for degrees, which are diagnosed elsewhere.
constexpr std::size_t max_samples = 1 << 20;

}  // namespace

void ImuBuffer::add(std::span<const ImuSample> samples) {
  for (const ImuSample& given : samples) {
    Sample sample{};
    sample.readings << Vector3(given.angular_velocity.data()), Vector3(given.acceleration.data());
    if (__builtin_sub_overflow(given.time_ns, time_offset_ns_, &sample.time_ns) ||
        !(sample.readings.array().abs() < max_reading).all()) {
      ++impossible_samples_;
    } else if (samples_.empty() || sample.time_ns > samples_.back().time_ns) {
      const double gap_ns = samples_.empty() ? INFINITY : 1.0 * sample.time_ns - samples_.back().time_ns;
      if (gap_ns < max_period_ns)
        period_ns_ = period_ns_ == 0 ? gap_ns : std::min(gap_ns, max_period_growth * period_ns_);
      samples_.push_back(sample);
      if (samples_.size() > max_samples) samples_.pop_front();
    }
  }
}

std::optional<ImuSteps> ImuBuffer::steps(std::int64_t from_ns, std::int64_t to_ns) const {
  const std::int64_t hold_ns = std::max<std::int64_t>(max_hold_ns, std::llround(max_hold_periods * period_ns_));
  const std::int64_t gap_ns = std::llround(std::max(max_gap_ns, max_gap_periods * period_ns_));
  if (samples_.empty() || samples_.front().time_ns > from_ns + hold_ns || samples_.back().time_ns < to_ns - hold_ns)
    return std::nullopt;
  ImuSteps steps;
  auto next = std::ranges::upper_bound(samples_, from_ns, {}, &Sample::time_ns);
  for (std::int64_t start_ns = from_ns; start_ns < to_ns;) {
    const bool is_past_all = next == samples_.end();
    const Sample &before = next == samples_.begin() ? *next : next[-1], &after = is_past_all ? before : *next++;
    if (after.time_ns > before.time_ns + gap_ns) return std::nullopt;
    const std::int64_t end_ns = is_past_all ? to_ns : std::min(after.time_ns, to_ns);
    const double duration_s = to_seconds(end_ns - start_ns);
    Vector6 mean = before.readings;
    if (&after != &before) {
      const double middle_s = to_seconds(start_ns - before.time_ns) + duration_s / 2;
      mean += middle_s / to_seconds(after.time_ns - before.time_ns) * (after.readings - before.readings);
    }
    steps.push_back({static_cast<float>(duration_s), mean.head<3>().cast<float>(), mean.tail<3>().cast<float>()});
    start_ns = end_ns;
  }
  return steps;
}

void ImuBuffer::shift(std::int64_t by_ns) {
  time_offset_ns_ += by_ns;
  for (Sample& sample : samples_) sample.time_ns -= by_ns;
}

void ImuBuffer::forget_before(std::int64_t time_ns) {
  while (samples_.size() > 1 && samples_[1].time_ns <= time_ns) samples_.pop_front();
}

}  // namespace plumbline
