#include "recordings/imu_readings.h"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "io/timestamp.h"

namespace plumbline {
namespace {

constexpr std::size_t readings_per_block = 256;
constexpr std::int64_t max_interpolated_ns = 110'000'000;

}  // namespace

bool Readings::add(const Reading& reading) {
  if (count_ > 0 && reading.time_ns == last_ns_) return false;
  spool_.append({reinterpret_cast<const char*>(&reading), sizeof reading});
  ++count_;
  last_ns_ = reading.time_ns;
  norm_sum_ += std::hypot(reading.value[0], reading.value[1], reading.value[2]);
  return true;
}

std::vector<Readings::Reading> Readings::block(std::size_t number) const {
  const std::size_t first = number * readings_per_block;
  std::vector<Reading> readings(std::min(readings_per_block, count_ - first));
  const std::string bytes = spool_.read(first * sizeof(Reading), readings.size() * sizeof(Reading));
  std::memcpy(readings.data(), bytes.data(), bytes.size());
  for (const CaptureClock::Jump& jump : jumps_) {
    for (std::size_t i = std::max(jump.index, first) - first; i < readings.size(); ++i)
      readings[i].time_ns = shifted(readings[i].time_ns, jump.shift_ns);
  }
  return readings;
}

void Readings::finish(const std::string& name, CaptureClock& clock, Warnings& warnings) {
  std::vector<std::int64_t> times_ns;
  times_ns.reserve(count_);
  for (std::size_t number = 0; times_ns.size() < count_; ++number) {
    for (const Reading& reading : block(number)) times_ns.push_back(reading.time_ns);
  }
  const auto value_at = [&](std::size_t index) {
    return block(index / readings_per_block)[index % readings_per_block].value;
  };
  jumps_ =
      clock.mend(times_ns, name, warnings, [&](std::size_t a, std::size_t b) { return value_at(a) == value_at(b); });
  for (std::size_t first = 0; first < count_; first += readings_per_block) {
    const auto [least, most] =
        std::ranges::minmax(std::span(times_ns).subspan(first, std::min(readings_per_block, count_ - first)));
    spans_ns_.emplace_back(least, most);
  }
  if (!std::ranges::is_sorted(times_ns)) std::ranges::sort(times_ns);
  step_ns_ = median_step_ns(times_ns);
}

std::vector<Readings::Reading> Readings::between(std::int64_t after_ns, std::int64_t until_ns) const {
  std::vector<Reading> found;
  for (std::size_t number = 0; number < spans_ns_.size(); ++number) {
    if (spans_ns_[number].second <= after_ns || spans_ns_[number].first > until_ns) continue;
    for (const Reading& reading : block(number)) {
      if (reading.time_ns > after_ns && reading.time_ns <= until_ns) found.push_back(reading);
    }
  }
  std::stable_sort(found.begin(), found.end(),
                   [](const Reading& a, const Reading& b) { return a.time_ns < b.time_ns; });
  found.erase(std::ranges::unique(found, {}, &Reading::time_ns).begin(), found.end());
  return found;
}

bool ImuLog::add(const ImuSample& sample) {
  return gyroscope->add({sample.time_ns, sample.angular_velocity}) &&
         accelerometer->add({sample.time_ns, sample.acceleration});
}

void ImuLog::finish(const std::string& name, CaptureClock& clock, Warnings& warnings) const {
  gyroscope->finish(name, clock, warnings);
  accelerometer->finish(name, clock, warnings);
}

const Readings& ImuLog::faster() const {
  return gyroscope->size() >= accelerometer->size() ? *gyroscope : *accelerometer;
}

std::vector<ImuSample> ImuLog::between(std::int64_t after_ns, std::int64_t until_ns) const {
  using Reading = Readings::Reading;
  const bool follows_gyroscope = &faster() == gyroscope.get();
  const std::vector<Reading> slower =
      (follows_gyroscope ? accelerometer : gyroscope)
          ->between(shifted(after_ns, -max_interpolated_ns), shifted(until_ns, max_interpolated_ns));
  std::vector<ImuSample> merged;
  for (const auto& [time_ns, own] : faster().between(after_ns, until_ns)) {
    const auto after = std::ranges::lower_bound(slower, time_ns, {}, &Reading::time_ns);
    if (after == slower.end()) break;
    std::array<double, 3> other = after->value;
    if (after->time_ns != time_ns) {
      if (after == slower.begin() || after->time_ns - after[-1].time_ns > max_interpolated_ns) continue;
      const Reading& before = after[-1];
      const double share =
          static_cast<double>(time_ns - before.time_ns) / static_cast<double>(after->time_ns - before.time_ns);
      for (int i = 0; i < 3; ++i) other[i] = std::lerp(before.value[i], other[i], share);
    }
    merged.push_back({time_ns, follows_gyroscope ? own : other, follows_gyroscope ? other : own});
  }
  return merged;
}

}  // namespace plumbline
