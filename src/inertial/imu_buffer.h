#pragma once

#include <cstdint>
#include <deque>
#include <optional>

#include "inertial/imu_model.h"
#include "plumbline/frame.h"

namespace plumbline {

// The recent samples of an IMU, on the camera's clock.
class ImuBuffer {
 public:
  explicit ImuBuffer(std::int64_t time_offset_ns = 0) : time_offset_ns_(time_offset_ns) {}

  // Passes over samples that are not newer than the newest, and counts those that no sensor could have measured.
  void add(std::span<const ImuSample> samples);

  // Cuts the time at the samples, between which the readings are taken to be linear. None if samples are missing.
  [[nodiscard]] std::optional<ImuSteps> steps(std::int64_t from_ns, std::int64_t to_ns) const;

  // Adds to the time offset.
  void shift(std::int64_t by_ns);

  void forget_before(std::int64_t time_ns);

  [[nodiscard]] std::optional<std::int64_t> newest_ns() const {
    return samples_.empty() ? std::nullopt : std::optional(samples_.back().time_ns);
  }
  [[nodiscard]] int impossible_samples() const { return impossible_samples_; }

 private:
  struct Sample {
    std::int64_t time_ns;
    Vector6 readings;
  };

  std::int64_t time_offset_ns_;
  std::deque<Sample> samples_;
  int impossible_samples_ = 0;
  double period_ns_ = 0;  // The usual time between two samples.
};

}  // namespace plumbline
