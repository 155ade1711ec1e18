// Faults in the pixels that would spoil a map without a word. Slam, DenseMapper and `info` all look for them here.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "plumbline/frame.h"
#include "plumbline/rig.h"

namespace plumbline {

// It looks at the first frames, and then now and again. Frames must have passed check_frame.
class FrameCheck {
 public:
  explicit FrameCheck(const Rig& rig) : is_stereo_(rig.right.has_value()), has_depth_(!rig.right && !rig.is_mono) {}

  // Either of these, once for each frame.
  void look_at_depth(const Frame& frame);
  void look_at_all(const Frame& frame);

  // The frame as it should be tracked.
  [[nodiscard]] Frame mended(Frame frame) const;

  [[nodiscard]] std::vector<std::string> warnings() const;

 private:
  [[nodiscard]] bool is_due() const;

  bool is_stereo_;
  bool has_depth_;
  std::size_t frames_ = 0;
  std::optional<std::string> holes_;
  bool has_dots_ = false;
};

}  // namespace plumbline
