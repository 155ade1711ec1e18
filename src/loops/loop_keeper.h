#pragma once

#include <optional>

#include "loops/loop_closing.h"

namespace plumbline {

// Closes loops, and keeps the last far-fetched one on probation: when several keyframes are recognised where that loop
// says they cannot be, and where they could more easily be without it, it is undone.
class LoopKeeper {
 public:
  // Keeps references to both.
  LoopKeeper(const Setup& setup, Atlas& atlas) : setup_(setup), atlas_(atlas) {}

  Closure close(KeyframeId id, const AnchoredPose& recognised, double scale = 1);

  // Loops and merges that stand.
  [[nodiscard]] int loops() const { return loops_; }
  [[nodiscard]] int undone() const { return undone_; }

  // The first entry of Atlas::frames that the last undoing has moved.
  [[nodiscard]] std::size_t first_undone_frame() const { return first_undone_frame_; }

 private:
  struct Probation {
    ClosedLoop loop;
    std::size_t first_frame;
    int loops_before;
    int objections = 0;
  };

  void undo();

  const Setup& setup_;
  Atlas& atlas_;
  std::optional<Probation> probation_;
  int loops_ = 0;
  int undone_ = 0;
  std::size_t first_undone_frame_ = 0;
};

}  // namespace plumbline
