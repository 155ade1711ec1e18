#include "tracking/repeats.h"

#include <utility>

#include "base/timing.h"

namespace plumbline {
namespace {

constexpr double max_resting_step_px = 0.7;
constexpr int frames_to_show_noise = 5;
// A video codec may repeat a scene at rest, and a camera cannot have gone far from rest in this time.
constexpr double harmless_repeat_s = 0.25;

}  // namespace

Repeats::Stale Repeats::look(std::int64_t time_ns, const Sight& sight, double step_px) {
  const Fingerprints now = sight.fingerprints(), before = std::exchange(last_, now);
  // A slower depth camera's image serves two frames, and its stamp says so.
  const bool is_same_image = now.image != 0 && now.image == before.image;
  const bool is_shared = now.depth_time_ns == before.depth_time_ns && !is_depth_stale_ && !is_same_image;
  const Stale same{is_same_image, now.depth != 0 && now.depth == before.depth && !is_shared};
  is_depth_stale_ = same.depth;
  const bool is_resting = step_px < max_resting_step_px;
  if (!same.image && !same.depth) {
    fresh_time_ns_ = time_ns;
    fresh_frames_at_rest_ = is_resting ? fresh_frames_at_rest_ + 1 : 0;
    is_frozen_ = false;
    return {};
  }
  const bool has_noise =
      fresh_frames_at_rest_ >= frames_to_show_noise || now.image != before.image || now.depth != before.depth;
  const bool may_stand = is_resting && (!has_noise || to_seconds(time_ns - fresh_time_ns_) < harmless_repeat_s);
  is_frozen_ = is_frozen_ || !(may_stand || sight.is_rendered());
  return is_frozen_ ? same : Stale{};
}

}  // namespace plumbline
