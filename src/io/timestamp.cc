#include "io/timestamp.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <chrono>
#include <cmath>
#include <vector>

#include "base/median.h"
#include "base/text.h"

namespace plumbline {
namespace {

constexpr std::int64_t billion = 1'000'000'000;
constexpr std::array<TimeUnit, 4> units = {
    {{"seconds", 1}, {"milliseconds", 1000}, {"microseconds", 1'000'000}, {"nanoseconds", billion}}};

double median(std::vector<RawStamp> values) {
  if (values.empty()) return 0;
  const auto middle = values.begin() + static_cast<std::ptrdiff_t>((values.size() - 1) / 2);
  std::nth_element(values.begin(), middle, values.end());
  return static_cast<double>(*middle) / billion;
}

}  // namespace

std::optional<RawStamp> parse_stamp(std::string_view text) {
  const std::optional<double> rough = parse_real(text);
  if (!rough || std::abs(*rough) > 1e20) return std::nullopt;
  if (std::abs(*rough) < 1e-10) return 0;

  text = trim(text);
  const std::size_t exponent_at = text.find_first_of("eE");
  const std::string_view mantissa = text.substr(0, exponent_at);
  const auto exponent = static_cast<std::ptrdiff_t>(
      exponent_at == std::string_view::npos ? 0 : parse_real(text.substr(exponent_at + 1)).value_or(0));
  std::string digits;
  std::ptrdiff_t whole_digits = -1;
  for (const char letter : mantissa) {
    if (letter == '.' || letter == ',') whole_digits = std::ssize(digits);
    if (letter >= '0' && letter <= '9') digits += letter;
  }
  const std::ptrdiff_t kept = (whole_digits < 0 ? std::ssize(digits) : whole_digits) + exponent + 9;
  const auto digit = [&](std::ptrdiff_t i) { return i >= 0 && i < std::ssize(digits) ? digits[i] - '0' : 0; };
  RawStamp stamp = 0;
  for (std::ptrdiff_t i = 0; i < kept; ++i) stamp = 10 * stamp + digit(i);
  if (digit(kept) >= 5) ++stamp;
  return *rough < 0 ? -stamp : stamp;
}

std::optional<RawStamp> number_in_name(std::string name) {
  name.erase(name.find_last_of("0123456789") + 1);
  const std::size_t begin = name.find_first_not_of('.', name.find_last_not_of("0123456789.") + 1);
  return parse_stamp(name.substr(std::min(begin, name.size())));
}

std::optional<RawStamp> parse_date(std::string_view text) {
  constexpr std::size_t seconds_at = 17;
  if (text.size() <= seconds_at || text[4] != '-' || text[7] != '-' || text[13] != ':') return std::nullopt;
  const auto number_at = [&](std::size_t at, std::size_t digits) {
    unsigned value = 0;
    std::from_chars(&text[at], &text[at + digits], value);
    return value;
  };
  using namespace std::chrono;
  const year_month_day date{year(static_cast<int>(number_at(0, 4))), month(number_at(5, 2)), day(number_at(8, 2))};
  const std::optional<RawStamp> seconds = parse_stamp(text.substr(seconds_at));
  if (!date.ok() || !seconds) return std::nullopt;
  const RawStamp days = sys_days(date).time_since_epoch().count();
  return ((days * 24 + number_at(11, 2)) * 60 + number_at(14, 2)) * 60 * billion + *seconds;
}

TimeUnit recognise_unit(std::span<const RawStamp> stamps, double max_step_s) {
  std::vector<RawStamp> sorted(stamps.begin(), stamps.end());
  std::sort(sorted.begin(), sorted.end());
  std::vector<RawStamp> steps;
  for (std::size_t i = 1; i < sorted.size(); ++i) {
    if (sorted[i] != sorted[i - 1]) steps.push_back(sorted[i] - sorted[i - 1]);
  }
  const double step = median(steps);
  const double time = std::abs(median(sorted));

  // The step tells dates from a finer unit that counts from when a device was switched on.
  constexpr double year_2001_s = 1e9, year_2100_s = 4.1e9, max_date_step_s = 600;
  for (const TimeUnit unit : units) {
    const auto per_second = static_cast<double>(unit.per_second);
    const double time_s = time / per_second;
    if (time_s >= year_2001_s && time_s < year_2100_s && step / per_second < max_date_step_s) return unit;
  }
  // A few chosen poses may lie any distance apart, so their fractions say more than their steps.
  constexpr std::size_t min_telling_stamps = 5;
  const bool has_fractions = std::ranges::any_of(sorted, [](RawStamp stamp) { return stamp % billion != 0; });
  if (has_fractions && sorted.size() < min_telling_stamps) max_step_s = INFINITY;
  for (const TimeUnit unit : units) {
    const auto per_second = static_cast<double>(unit.per_second);
    if (step / per_second < max_step_s && time / per_second < year_2100_s) return unit;
  }
  return units.back();
}

std::optional<TimeUnit> unit_in_name(std::string_view name) {
  constexpr std::array symbols = {"s", "ms", "us", "ns"};
  if (name.ends_with(']') || name.ends_with(')')) name.remove_suffix(1);
  for (std::size_t i = 0; i < units.size(); ++i) {
    if (name.substr(name.find_last_of("[(_ ") + 1) == symbols[i]) return units[i];
  }
  return std::nullopt;
}

std::optional<std::int64_t> to_nanoseconds(RawStamp stamp, TimeUnit unit) {
  const RawStamp time_ns = (stamp + (stamp < 0 ? -unit.per_second : unit.per_second) / 2) / unit.per_second;
  if (time_ns < -max_time_ns || time_ns > max_time_ns) return std::nullopt;
  return static_cast<std::int64_t>(time_ns);
}

std::string format_seconds(std::int64_t time_ns) {
  std::string text =
      fmt::format("{}{}.{:09}", time_ns < 0 ? "-" : "", std::abs(time_ns / billion), std::abs(time_ns % billion));
  if (text.ends_with("000")) text.resize(text.size() - 3);
  return text;
}

std::size_t nearest_time(std::span<const std::int64_t> times_ns, std::int64_t time_ns) {
  const std::size_t after = std::ranges::lower_bound(times_ns, time_ns) - times_ns.begin();
  if (after == 0) return 0;
  if (after == times_ns.size()) return after - 1;
  return time_ns - times_ns[after - 1] <= times_ns[after] - time_ns ? after - 1 : after;
}

std::int64_t median_step_ns(std::span<const std::int64_t> times_ns) {
  constexpr std::size_t max_samples = 1 << 16;
  const std::size_t stride = times_ns.size() / max_samples | 1;  // Odd, so as not to keep step with pairs of rows.
  std::vector<std::int64_t> steps;
  for (std::size_t i = 1; i < times_ns.size(); i += stride) steps.push_back(times_ns[i] - times_ns[i - 1]);
  if (steps.empty()) return 0;
  return upper_median(std::move(steps));
}

}  // namespace plumbline
