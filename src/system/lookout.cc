#include "system/lookout.h"

#include "system/stages.h"

namespace plumbline {
namespace {

// No less than tracking gives mapping for a keyframe, so the answer to a look is seldom waited for.
constexpr double look_interval_s = 0.19;
constexpr double resting_change_rad = 0.01;

// A stereo rig's depth is dear, so its image says when to compute it.
constexpr int thumbnail_width_px = 120;
constexpr int min_changed_grey = 20;
constexpr double min_changed_share = 0.004;
constexpr double moving_stereo_interval_s = 0.55;

GrayImage thumbnail_of(const Pyramid& octaves) {
  int level = 0;
  while (level + 1 < octaves.levels() && octaves.image(level).width() > thumbnail_width_px) ++level;
  return octaves.image(level);
}

bool differ_visibly(const GrayImage& a, const GrayImage& b) {
  if (a.pixels().size() != b.pixels().size()) return true;
  int changed = 0;
  for (std::size_t i = 0; i < a.pixels().size(); ++i)
    changed += static_cast<int>(std::abs(a.pixels()[i] - b.pixels()[i]) >= min_changed_grey);
  return changed > min_changed_share * static_cast<double>(a.pixels().size());
}

}  // namespace

Lookout::Lookout(const Rig& rig, const Options& options, bool localize_only)
    : options_(options),
      is_enabled_(options.dense.keep_current && options.dense.method != DenseMethod::none && !rig.is_mono),
      localize_only_(localize_only) {}

// While it moves and maps, its keyframes show what has changed.
bool Lookout::stereo_may_differ(const Look& look, const GrayImage& thumbnail) const {
  if (look.is_at_rest) return differ_visibly(thumbnail, thumbnail_);
  return localize_only_ && to_seconds(look.time_ns - pixels_time_ns_) >= moving_stereo_interval_s;
}

std::optional<Look> Lookout::look(const Tracker::Result& result, double scene_depth_m, Perception& seen) {
  const Estimate& estimate = result.estimate;
  if (!is_enabled_ || !result.frame || estimate.state == TrackingState::inertial || !seen.admitted.depth) return {};
  if (time_ns_ && to_seconds(estimate.time_ns - *time_ns_) < look_interval_s) return {};
  if (is_suspected_.valid() && !is_due(options_, is_suspected_, true)) return {};
  bool wants_pixels = is_suspected_.valid() && is_suspected_.get();

  const SE3 pose = to_se3(estimate.world_from_camera).inverse();
  Look look{.time_ns = estimate.time_ns,
            .is_at_rest = time_ns_ && view_change_rad(pose, camera_from_world_, scene_depth_m) < resting_change_rad};
  time_ns_ = estimate.time_ns;
  camera_from_world_ = pose;
  if (const Surface* const surface = seen.surface()) {
    look.surface = *surface;
  } else {
    GrayImage thumbnail = thumbnail_of(*seen.octaves());
    wants_pixels |= stereo_may_differ(look, thumbnail);
    thumbnail_ = std::move(thumbnail);
    if (!wants_pixels) return {};
  }
  if (wants_pixels) {
    seen.keep_pixels();
    look.images = seen.images(result.frame->exposure.sweep);
    pixels_time_ns_ = look.time_ns;
  }
  return look;
}

void Lookout::send(Look look, MappingLink& mapping) {
  is_suspected_ = mapping.ask([look = std::move(look)](BackEnd& back_end) mutable {
    return back_end.volumetric().inspect(back_end.atlas(), std::move(look));
  });
}

}  // namespace plumbline
