#include "inertial/turn_log.h"

#include <algorithm>

#include "geometry/so3.h"

namespace plumbline {
namespace {

constexpr double span_s = 0.09;
constexpr double remembered_s = 6;

}  // namespace

bool TurnLog::add(std::span<const ImuStep> steps, const std::optional<SE3>& before_from_now) {
  for (const ImuStep& step : steps) {
    const auto [time_s, turn] = totals_.back();
    totals_.push_back({time_s + step.duration_s, turn + step.duration_s * step.angular_velocity.cast<double>()});
  }
  const double now_s = totals_.back().time_s;
  if (before_from_now)
    open_span_ = {open_span_.start_s, now_s, open_span_.turn + rotation_log(before_from_now->rotation)};
  const bool is_whole = before_from_now && now_s - open_span_.start_s >= span_s;
  if (is_whole && open_span_.start_s >= max_shift_s) spans_.push_back(open_span_);
  if (is_whole || !before_from_now) open_span_ = {now_s, now_s, Vector3::Zero()};

  const bool has_grown = usable_ < std::ssize(spans_) && spans_[usable_].end_s + max_shift_s <= now_s;
  usable_ += has_grown ? 1 : 0;
  for (; usable_ > 0 && (usable_ > max_spans || spans_.front().start_s < now_s - remembered_s); --usable_)
    spans_.pop_front();
  while (totals_.size() > 2 && totals_[1].time_s < now_s - remembered_s - max_shift_s) totals_.pop_front();
  return has_grown;
}

TurnLog::Rates TurnLog::camera(int count) const {
  Rates rates(3, count);
  for (int i = 0; i < count; ++i) {
    const auto& [start_s, end_s, turn] = spans_[usable_ - count + i];
    rates.col(i) = turn / (end_s - start_s);
  }
  return rates;
}

TurnLog::Rates TurnLog::gyroscope(int count, double shift_s) const {
  const auto total_at = [&](double time_s) -> Vector3 {
    const auto after = std::ranges::lower_bound(totals_.begin() + 1, totals_.end() - 1, time_s, {}, &Total::time_s);
    const Total& before = after[-1];
    return before.turn + (time_s - before.time_s) / (after->time_s - before.time_s) * (after->turn - before.turn);
  };
  Rates rates(3, count);
  for (int i = 0; i < count; ++i) {
    const auto& [start_s, end_s, turn] = spans_[usable_ - count + i];
    rates.col(i) = (total_at(end_s + shift_s) - total_at(start_s + shift_s)) / (end_s - start_s);
  }
  return rates;
}

}  // namespace plumbline
