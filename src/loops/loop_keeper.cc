#include "loops/loop_keeper.h"

#include "loops/undoing.h"

namespace plumbline {
namespace {

// In standard deviations. A loop that asks for less drift is in no doubt, and does not end the probation of another.
constexpr double doubtful_surprise = 2;

constexpr int objections_to_undo = 2;

}  // namespace

Closure LoopKeeper::close(KeyframeId id, const AnchoredPose& recognised, double scale) {
  const bool objects = probation_ && speaks_against(setup_, id, recognised, probation_->loop, atlas_);
  if (objects && ++probation_->objections < objections_to_undo) return Closure::refused;
  if (objects) {
    const auto size_ratio = [&] {
      return atlas_.keyframes[recognised.anchor].features.scene_depth_m() /
             atlas_.keyframes[id].features.scene_depth_m();
    };
    const double before = size_ratio();
    undo();
    scale *= size_ratio() / before;
  }

  ClosedLoop closed;
  Closure closure = close_loop(setup_, id, recognised, atlas_, &closed, scale);
  if (objects) closure = Closure::loop;  // The map has been bent, however little was left to close.
  if (closure == Closure::merge) probation_.reset();
  if (closure == Closure::loop && closed.surprise > doubtful_surprise)
    probation_ = {std::move(closed), atlas_.frames.size(), loops_};
  if (closure == Closure::loop || closure == Closure::merge) ++loops_;
  return closure;
}

void LoopKeeper::undo() {
  undo_loop(setup_, probation_->loop, probation_->first_frame, atlas_);
  first_undone_frame_ = probation_->first_frame;
  loops_ = probation_->loops_before;
  ++undone_;
  probation_.reset();
}

}  // namespace plumbline
