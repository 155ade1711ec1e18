#pragma once

#include <optional>

#include "features/view_mask.h"
#include "plumbline/frame.h"
#include "stereo/dense_stereo.h"

namespace plumbline {

// Where the right camera has its mask in the way, what was matched is not what the left one sees.
void erase_hidden_on_the_right(const StereoPair& pair, const ViewMask& mask, DepthImage& depth);

// The depth of a frame that is fused without tracking, less what the rig's masks hide.
class MaskedDepth {
 public:
  explicit MaskedDepth(const Rig& rig);

  [[nodiscard]] DepthImage operator()(const Frame& frame) const;

 private:
  double units_per_m_;
  std::optional<StereoPair> pair_;
  std::optional<DenseStereo> stereo_;
  std::optional<ViewMask> mask_;
  std::optional<ViewMask> right_mask_;
};

}  // namespace plumbline
