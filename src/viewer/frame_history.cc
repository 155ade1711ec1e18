#include "viewer/frame_history.h"

#include <fmt/format.h>

#include <array>

#include "base/timing.h"
#include "viewer/picture.h"

namespace plumbline {
namespace {

constexpr int kept_picture_width_px = 420;
constexpr std::size_t max_picture_bytes = 2'000'000;
constexpr std::size_t max_lapses = 1000;
constexpr std::size_t max_lapse_pictures = 50;
constexpr float notable_moving_share = 0.2F;

std::string remark_on(const Estimate& estimate) {
  constexpr std::array verdicts{"", "", "doubted", "rejected", "repeated"};
  const auto& [image, depth, imu, moving_share, wheels] = estimate.beliefs;
  std::vector<std::string> parts;
  for (const auto& [name, belief] : {std::pair("image", image), {"depth", depth}, {"IMU", imu}, {"wheels", wheels}}) {
    if (belief > Belief::believed) parts.push_back(fmt::format("{} {}", name, verdicts.at(static_cast<int>(belief))));
  }
  if (moving_share > notable_moving_share) parts.emplace_back("something moves in view");
  if (estimate.is_bridging) parts.emplace_back("not held by the map");
  if (parts.empty() && estimate.is_guessed && estimate.state == TrackingState::tracking)
    parts.emplace_back("partly guessed");
  return fmt::format("{}", fmt::join(parts, ", "));
}

}  // namespace

void FrameHistory::note_lapse(const Frame& frame, const Estimate& estimate, float time_s) {
  const std::string remark = remark_on(estimate);
  if (is_in_lapse_) {
    lapses_.back().to_s = time_s;
    if (lapses_.back().state == estimate.state && lapses_.back().remark == remark) {
      ++lapses_.back().frames;
      return;
    }
  }
  is_in_lapse_ = estimate.state != TrackingState::tracking ? lapses_.size() < max_lapses
                                                           : !remark.empty() && 2 * lapses_.size() < max_lapses;
  if (!is_in_lapse_) return;
  lapses_.push_back({estimate.state, time_s, time_s, 1, remark});
  if (lapse_pictures_.size() < max_lapse_pictures)
    lapse_pictures_.push_back(encode_picture(frame.image, estimate, time_s, kept_picture_width_px));
}

std::vector<std::string> FrameHistory::pictures() const {
  std::vector<std::string> all = pictures_;
  all.insert(all.end(), lapse_pictures_.begin(), lapse_pictures_.end());
  return all;
}

void FrameHistory::add(const Frame& frame, const Estimate& estimate, double milliseconds) {
  if (!start_ns_) start_ns_ = frame.time_ns;
  const auto time_s = static_cast<float>(to_seconds(frame.time_ns - *start_ns_));
  samples_.push_back({time_s, static_cast<float>(milliseconds), static_cast<float>(estimate.matched_points),
                      static_cast<float>(estimate.matched_lines), static_cast<float>(estimate.state)});
  note_lapse(frame, estimate, time_s);
  if (!estimate.is_keyframe || keyframes_++ % keyframes_per_picture_ != 0) return;
  picture_bytes_ += pictures_.emplace_back(encode_picture(frame.image, estimate, time_s, kept_picture_width_px)).size();
  if (picture_bytes_ <= max_picture_bytes) return;

  // However long the run, the pictures stay evenly spread over it.
  keyframes_per_picture_ *= 2;
  std::vector<std::string> kept;
  picture_bytes_ = 0;
  for (std::size_t i = 0; i < pictures_.size(); i += 2)
    picture_bytes_ += kept.emplace_back(std::move(pictures_[i])).size();
  pictures_ = std::move(kept);
}

}  // namespace plumbline
