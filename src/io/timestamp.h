// Timestamps as text. A double resolves only 0.2 µs of a calendar time, so none is used on the way.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace plumbline {

// A number as written, times 10⁹, whose unit is not known yet.
__extension__ using RawStamp = __int128;
constexpr RawStamp stamp_one = 1'000'000'000;

// 146 years. Within this of zero, neither the sum nor the difference of two times can overflow.
constexpr std::int64_t max_time_ns = (std::int64_t{1} << 62) - 1;

// Later times are taken for dates, and earlier ones for the time since a device was switched on.
constexpr std::int64_t year_2001_ns = 1'000'000'000'000'000'000;

struct TimeUnit {
  std::string_view name;
  std::int64_t per_second;
};

// What frames and poses that have only numbers are taken to come at.
constexpr TimeUnit frame_numbers{"frames", 30};

// The last number in a file's name, as in frame-000012.color or left_1305031102.175304.
std::optional<RawStamp> number_in_name(std::string name);

// Reads plain and scientific notation, with a point or a comma as the decimal mark.
std::optional<RawStamp> parse_stamp(std::string_view text);

// A date and time of day in UTC, as in "2011-09-26 13:02:25.964389445", in seconds since 1970.
std::optional<RawStamp> parse_date(std::string_view text);

// The unit in which the stamps are calendar times or, failing that, lie less than this far apart.
constexpr double max_frame_step_s = 10;
TimeUnit recognise_unit(std::span<const RawStamp> stamps, double max_step_s = max_frame_step_s);

// The unit that a column's name ends in, as "timestamp [ns]" and "t_us" do.
std::optional<TimeUnit> unit_in_name(std::string_view name);

// Empty beyond ±max_time_ns.
std::optional<std::int64_t> to_nanoseconds(RawStamp stamp, TimeUnit unit);

// Seconds with six decimals, or with nine where six would lose something.
std::string format_seconds(std::int64_t time_ns);

// The index of the time nearest to `time_ns` in a sorted list that is not empty. The earlier one wins a tie.
std::size_t nearest_time(std::span<const std::int64_t> times_ns, std::int64_t time_ns);

// The median step from each time to the next, or zero if there is none. A long list is sampled.
std::int64_t median_step_ns(std::span<const std::int64_t> times_ns);

}  // namespace plumbline
