#pragma once

#include <optional>
#include <string>
#include <vector>

#include "plumbline/frame.h"
#include "plumbline/results.h"

namespace plumbline {

// One frame in the page's plots.
struct FrameSample {
  float time_s;
  float milliseconds;
  float points;
  float lines;
  float state;
};

// Frames in a row that the images could not place, or on which the same thing was not believed.
struct Lapse {
  TrackingState state;
  float from_s;
  float to_s;  // Of the first frame after them, if there is one.
  int frames;
  std::string remark;  // What was not believed.
};

// What the page shows of frames that have passed: a sample of each, the lapses, and pictures of the first frames of
// those and of some keyframes.
class FrameHistory {
 public:
  // The page's times count from the first frame.
  void add(const Frame& frame, const Estimate& estimate, double milliseconds);

  [[nodiscard]] std::int64_t start_ns() const { return start_ns_.value_or(0); }
  [[nodiscard]] const std::vector<FrameSample>& samples() const { return samples_; }
  [[nodiscard]] const std::vector<Lapse>& lapses() const { return lapses_; }
  [[nodiscard]] std::vector<std::string> pictures() const;

 private:
  void note_lapse(const Frame& frame, const Estimate& estimate, float time_s);

  std::optional<std::int64_t> start_ns_;
  std::vector<FrameSample> samples_;
  std::vector<Lapse> lapses_;
  bool is_in_lapse_ = false;
  std::vector<std::string> lapse_pictures_;
  std::vector<std::string> pictures_;
  std::size_t picture_bytes_ = 0;
  int keyframes_ = 0;
  int keyframes_per_picture_ = 1;
};

}  // namespace plumbline
