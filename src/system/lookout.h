#pragma once

#include <future>
#include <optional>

#include "system/mapping_link.h"

namespace plumbline {

// Tracking's part in keeping the dense map current: a few times a second it shows mapping a coarse depth image. Only
// when mapping suspects a change does the next look bring its pixels.
class Lookout {
 public:
  // Keeps a reference to the options.
  Lookout(const Rig& rig, const Options& options, bool localize_only);

  // Of a frame that has been tracked, and is about to be sent.
  std::optional<Look> look(const Tracker::Result& result, double scene_depth_m, Perception& seen);
  // After that frame.
  void send(Look look, MappingLink& mapping);

 private:
  [[nodiscard]] bool stereo_may_differ(const Look& look, const GrayImage& thumbnail) const;

  const Options& options_;
  bool is_enabled_;
  bool localize_only_;
  std::optional<std::int64_t> time_ns_;  // These three are of the last look.
  SE3 camera_from_world_;
  GrayImage thumbnail_;
  std::int64_t pixels_time_ns_ = 0;  // Of the last one that had them.
  std::future<bool> is_suspected_;
};

}  // namespace plumbline
