#pragma once

#include <filesystem>
#include <fstream>
#include <span>

#include "plumbline/results.h"

namespace plumbline {

// Gathers frames.csv on disk as a run goes on: what tracking answered for each frame, and why.
class FrameTable {
 public:
  static constexpr const char* name = "frames.csv";

  // A frame of the listed times that is passed over gets a row too. They have to outlive this.
  FrameTable(const std::filesystem::path& folder, std::span<const std::int64_t> listed_ns);

  void add(const Estimate& estimate, double milliseconds);

  void write(const std::filesystem::path& file, bool has_reached_the_end);

 private:
  void pass_over(std::int64_t until_ns);

  std::fstream rows_;                        // It has no name, so nothing is left behind.
  std::span<const std::int64_t> listed_ns_;  // Those that are still to come.
};

}  // namespace plumbline
