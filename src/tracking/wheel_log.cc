#include "tracking/wheel_log.h"

#include <algorithm>
#include <utility>

#include "base/timing.h"

namespace plumbline {
namespace {

constexpr double max_odometry_lead_s = 10;  // One wild stamp must not shut out all that follow.
constexpr double max_odometry_magnitude = 1e12;
constexpr double max_quaternion_norm_error = 0.05;

// An interval is a gap if it is longer than both of these. Past the newest sample, the base is taken to go on as long.
constexpr double min_odometry_gap_s = 0.4, gap_intervals = 2.5;
constexpr double interval_memory = 0.8, max_interval_growth = 1.5;
constexpr double velocity_span_s = 0.05;  // Stamps jitter, so one interval says little.

// A step is a jump if no acceleration explains it. A shift also has to dwarf the steps before it, whatever their unit.
constexpr double least_jump_m = 0.05, least_jump_rad = 0.2;
constexpr double max_acceleration_m_s2 = 8, max_acceleration_rad_s2 = 12;
constexpr double jump_steps = 4, step_memory_s = 1;

// Two stamps may lie further apart than an integer holds.
double seconds_apart(std::int64_t from_ns, std::int64_t to_ns) { return to_seconds(to_ns) - to_seconds(from_ns); }

bool is_rigid_motion(const Pose& pose) {
  return Vector3(pose.translation.data()).norm() < max_odometry_magnitude &&
         std::abs(Eigen::Vector4d(pose.rotation_xyzw.data()).norm() - 1) < max_quaternion_norm_error;
}

}  // namespace

void WheelLog::add(std::span<const OdometrySample> samples, std::int64_t now_ns, double metres_per_unit) {
  for (const auto& [time_ns, pose] : samples) {
    offered_ns_ = time_ns;
    const double lead_s = seconds_apart(now_ns, time_ns);
    if (lead_s > max_odometry_lead_s || lead_s < -kept_s) continue;
    if (!is_rigid_motion(pose)) {
      ++impossible_samples_;
    } else if (entries_.empty() || time_ns > entries_.back().time_ns) {
      append(time_ns, to_se3(pose).normalized(), metres_per_unit);
    }
  }
  while (!entries_.empty() && seconds_apart(entries_.front().time_ns, now_ns) > kept_s) entries_.pop_front();
}

void WheelLog::append(std::int64_t time_ns, const SE3& given, double metres_per_unit) {
  SE3 step = std::exchange(last_given_, given).inverse() * given;
  if (entries_.empty()) return entries_.push_back({time_ns, {}});

  const double interval_s = to_seconds(time_ns - entries_.back().time_ns);
  if (usual_interval_s_ == 0) usual_interval_s_ = interval_s;
  const bool ends_gap = interval_s > std::max(min_odometry_gap_s, gap_intervals * usual_interval_s_);
  const SE3 expected = SE3::exp(interval_s * last_velocity());
  const SE3 surprise = expected.inverse() * step;
  const double length = step.translation.norm(), half_square_s2 = square(interval_s) / 2;
  const bool has_shifted =
      metres_per_unit * surprise.translation.norm() > least_jump_m + max_acceleration_m_s2 * half_square_s2 &&
      length > jump_steps * longest_step_ * std::max(1.0, interval_s / usual_interval_s_);
  const bool has_turned =
      std::min(surprise.angle_rad(), step.angle_rad()) > least_jump_rad + max_acceleration_rad_s2 * half_square_s2;
  const bool is_jump = entries_.size() > 1 && (has_shifted || has_turned);
  if (is_jump) {
    step = expected;
    if (jumps_++ == 0) first_jump_ns_ = time_ns;
  }
  longest_step_ = std::max(length, longest_step_ * std::exp(-interval_s / step_memory_s));
  usual_interval_s_ =
      std::lerp(std::min(interval_s, std::max(max_interval_growth * usual_interval_s_, min_odometry_gap_s)),
                usual_interval_s_, interval_memory);
  entries_.push_back({time_ns, (entries_.back().odometry_from_base * step).normalized(), ends_gap});
}

Vector6 WheelLog::last_velocity() const {
  const Entry& last = entries_.back();
  auto from = entries_.rbegin();
  while (!from->ends_gap && from + 1 != entries_.rend() && to_seconds(last.time_ns - from->time_ns) < velocity_span_s)
    ++from;
  if (from == entries_.rbegin()) return Vector6::Zero();
  return (from->odometry_from_base.inverse() * last.odometry_from_base).log() /
         to_seconds(last.time_ns - from->time_ns);
}

std::optional<WheelLog::Reading> WheelLog::at(std::int64_t time_ns) const {
  const auto after = std::ranges::lower_bound(entries_, time_ns, {}, &Entry::time_ns);
  if (after != entries_.end() && after->time_ns == time_ns) return Reading{after->odometry_from_base};
  if (after == entries_.begin()) return std::nullopt;
  const Entry& before = after[-1];
  const double since_s = to_seconds(time_ns - before.time_ns);
  if (after == entries_.end()) {
    if (entries_.size() < 2 || before.ends_gap ||
        since_s > std::max(min_odometry_gap_s, gap_intervals * usual_interval_s_))
      return std::nullopt;
    return Reading{before.odometry_from_base * SE3::exp(since_s * last_velocity()),
                   since_s * (since_s + std::max(usual_interval_s_, velocity_span_s)) / 2};
  }
  if (after->ends_gap) return std::nullopt;
  const double until_s = to_seconds(after->time_ns - time_ns);
  const Vector6 twist = (before.odometry_from_base.inverse() * after->odometry_from_base).log();
  return Reading{before.odometry_from_base * SE3::exp(since_s / (since_s + until_s) * twist), since_s * until_s / 2};
}

}  // namespace plumbline
