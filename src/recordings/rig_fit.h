// Where images meet their calibration. Every format ends here, so all get the same checks.
#pragma once

#include <memory>
#include <span>

#include "recordings/footage.h"
#include "recordings/frame_source.h"

namespace plumbline {

class DepthRegistration;

struct CalibrationSources {
  Calibration known;  // What the recording itself says.
  std::vector<std::filesystem::path> files;
  std::string if_missing;         // Says what was looked for, should neither describe a camera.
  std::optional<bool> is_colour;  // Where the pixels do not tell.
  bool is_rectified = false;
};

class RigFit {
 public:
  // Throws if the calibration cannot belong to these samples.
  RigFit(Sensor sensor, std::span<const ShotPair> samples, CalibrationSources sources, Warnings& warnings);

  [[nodiscard]] const Rig& rig() const { return rig_; }

  // Throws an Error that names the image that is unlike the samples.
  [[nodiscard]] Frame to_frame(ShotPair shots) const;

 private:
  void fit_depth(const Calibration& calibration, const Shot& depth, Warnings& warnings);

  Rig rig_;
  Camera second_camera_;  // The right or depth camera.
  int gain_ = 1;
  bool float_depth_has_units_ = false;
  std::shared_ptr<const DepthRegistration> registration_;
};

FrameSource fit_footage(Footage footage, CalibrationSources sources, Warnings& warnings);

}  // namespace plumbline
