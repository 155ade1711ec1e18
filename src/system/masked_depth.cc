#include "system/masked_depth.h"

#include "base/pixels.h"

namespace plumbline {

void erase_hidden_on_the_right(const StereoPair& pair, const ViewMask& mask, DepthImage& depth) {
  for (int y = 0; y < depth.height(); ++y) {
    for (int x = 0; x < depth.width(); ++x) {
      if (depth(x, y) == 0) continue;
      const Vector3 ray = pair.lens(Side::left).ray_through(Vector2(x, y));
      const auto raw =
          pair.lens(Side::right).find_in_image(pair.right_from_left() * Vector3(depth(x, y) / ray.z() * ray));
      if (raw && mask.hides(*raw)) depth(x, y) = 0;
    }
  }
}

MaskedDepth::MaskedDepth(const Rig& rig) : units_per_m_(rig.depth_units_per_m) {
  if (rig.right) {
    pair_.emplace(rig);
    stereo_.emplace(rig);
  }
  if (!rig.mask.pixels.empty()) mask_.emplace(rig.mask);
  if (!rig.right_mask.pixels.empty()) right_mask_.emplace(rig.right_mask);
}

DepthImage MaskedDepth::operator()(const Frame& frame) const {
  DepthImage depth =
      stereo_ ? stereo_->depth(to_gray(frame.image), to_gray(frame.right_image)) : to_depth(frame.depth, units_per_m_);
  if (mask_) mask_->erase(depth);
  if (pair_ && right_mask_) erase_hidden_on_the_right(*pair_, *right_mask_, depth);
  return depth;
}

}  // namespace plumbline
