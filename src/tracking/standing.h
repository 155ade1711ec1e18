#pragma once

#include <cstdint>
#include <optional>

#include "base/timing.h"
#include "plumbline/results.h"

namespace plumbline {

// How far one witness is believed. It is doubted as soon as it disagrees with the others, rejected if it goes on doing
// so, and believed again when it has agreed for a while.
class Standing {
 public:
  void note(std::int64_t time_ns, bool agrees) {
    if (agrees && belief_ == Belief::believed) return;
    if (belief_ == Belief::believed) since_ns_ = time_ns;
    agreements_ = agrees ? agreements_ + 1 : 0;
    if (agreements_ >= agreements_to_believe) {
      belief_ = Belief::believed;
    } else if (belief_ != Belief::rejected) {
      belief_ = !agrees && seconds_in_doubt(time_ns) >= doubt_s ? Belief::rejected : Belief::doubted;
    }
    if (belief_ != Belief::rejected) return;
    ++rejected_frames_;
    if (!first_rejection_ns_) first_rejection_ns_ = since_ns_;
  }

  void believe() { belief_ = Belief::believed; }

  [[nodiscard]] Belief belief() const { return belief_; }
  [[nodiscard]] bool is_believed() const { return belief_ == Belief::believed; }
  [[nodiscard]] double seconds_in_doubt(std::int64_t time_ns) const {
    return is_believed() ? 0 : to_seconds(time_ns - since_ns_);
  }
  [[nodiscard]] int rejected_frames() const { return rejected_frames_; }
  [[nodiscard]] std::optional<std::int64_t> first_rejection_ns() const { return first_rejection_ns_; }

 private:
  static constexpr int agreements_to_believe = 3;
  static constexpr double doubt_s = 0.25;

  Belief belief_ = Belief::believed;
  std::int64_t since_ns_ = 0;
  int agreements_ = 0;
  int rejected_frames_ = 0;
  std::optional<std::int64_t> first_rejection_ns_;
};

}  // namespace plumbline
