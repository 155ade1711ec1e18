// The readings of an IMU, of which memory holds only a few bytes for every few hundred.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "plumbline/frame.h"
#include "recordings/capture_clock.h"
#include "recordings/spool.h"

namespace plumbline {

// Those of a gyroscope or of an accelerometer.
class Readings {
 public:
  struct Reading {
    std::int64_t time_ns;
    std::array<double, 3> value;
  };

  // In the order of capture. Refuses one that has the time of the last.
  bool add(const Reading& reading);

  // Once, after the last has been added and before any is read.
  void finish(const std::string& name, CaptureClock& clock, Warnings& warnings);

  [[nodiscard]] std::size_t size() const { return count_; }
  [[nodiscard]] double mean_norm() const { return count_ > 0 ? norm_sum_ / static_cast<double>(count_) : 0; }
  [[nodiscard]] std::int64_t step_ns() const { return step_ns_; }

  // After one time and up to another. Their times rise strictly.
  [[nodiscard]] std::vector<Reading> between(std::int64_t after_ns, std::int64_t until_ns) const;

 private:
  [[nodiscard]] std::vector<Reading> block(std::size_t number) const;

  Spool spool_;
  std::size_t count_ = 0;
  std::int64_t last_ns_ = 0;
  double norm_sum_ = 0;
  std::int64_t step_ns_ = 0;
  std::vector<CaptureClock::Jump> jumps_;
  std::vector<std::pair<std::int64_t, std::int64_t>> spans_ns_;  // The earliest and latest time in each block.
};

struct ImuLog {
  std::shared_ptr<Readings> gyroscope = std::make_shared<Readings>();
  std::shared_ptr<Readings> accelerometer = std::make_shared<Readings>();

  bool add(const ImuSample& sample);
  void finish(const std::string& name, CaptureClock& clock, Warnings& warnings) const;

  [[nodiscard]] const Readings& faster() const;

  // The slower sensor is interpolated to the times of the faster, and where it has a gap, so has the result.
  [[nodiscard]] std::vector<ImuSample> between(std::int64_t after_ns, std::int64_t until_ns) const;
};

}  // namespace plumbline
