// Results go to standard output; progress, warnings and errors to standard error. Control characters are escaped.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "base/timing.h"

namespace plumbline {

// Throws if the text cannot be written, unless the reader has merely left.
void print_result(std::string_view result);

void print_note(std::string_view line);
void print_warnings(const std::vector<std::string>& warnings);

// A bar that redraws itself on a terminal, and a line every few seconds in a log.
class Progress {
 public:
  explicit Progress(std::string activity);
  ~Progress();
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;

  // A total of zero is one that nobody knows.
  void update(std::size_t done, std::size_t total, std::string_view state = {});

 private:
  std::string activity_;
  bool on_terminal_;
  Stopwatch clock_;
  double next_update_ms_ = 0;
};

}  // namespace plumbline
