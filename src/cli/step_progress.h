#pragma once

#include <optional>
#include <string>

#include "cli/console.h"
#include "cli/interrupt.h"
#include "plumbline/error.h"

namespace plumbline {

class Interrupted : public Error {
 public:
  Interrupted() : Error("interrupted", Kind::failed) {}
};

// Shows work that goes in steps, and throws Interrupted at a signal beyond those that have been dealt with.
class StepProgress {
 public:
  explicit StepProgress(int signals_dealt_with) : signals_dealt_with_(signals_dealt_with) {}

  void operator()(std::string_view step, std::size_t done, std::size_t total) {
    if (interruptions() > signals_dealt_with_) throw Interrupted();
    if (step != step_) {
      step_ = step;
      bar_.emplace(step_);
      if (total == 0) print_note(step);
    }
    bar_->update(done, total);
  }

 private:
  int signals_dealt_with_;
  std::string step_;
  std::optional<Progress> bar_;
};

}  // namespace plumbline
