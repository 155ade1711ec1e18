#pragma once

#include <memory>

#include "base/rig_options.h"
#include "features/view_mask.h"
#include "geometry/camera.h"
#include "inertial/imu_model.h"
#include "optimize/term.h"
#include "plumbline/options.h"

namespace plumbline {

// What every stage of sparse SLAM reads and none changes.
struct Setup {
  Setup(const Camera& camera, const Options& all_options)
      : options(all_options), lens(camera), model(camera, options) {}
  Setup(const Rig& rig, const Options& all_options) : Setup(rig.camera, fitted_to(rig, all_options)) {
    if (rig.right) model.baseline_direction = Vector3(rig.right->left_from_right.translation.data()).normalized();
    model.is_mono = rig.is_mono;
    is_lens_guessed = rig.is_lens_guessed;
    if (options.mapping.rolling_shutter) readout_s = rig.readout_s;
    if (!rig.mask.pixels.empty()) mask = std::make_shared<const ViewMask>(rig.mask);
    if (rig.base) base_from_camera = to_se3(rig.base->base_from_camera).normalized();
    if (rig.imu && options.imu.enabled) {
      imu = ImuModel::of(*rig.imu, options.imu.noise_scale);
      imu_time_offset_s = rig.imu->time_offset_s;
    }
  }

  [[nodiscard]] bool is_mono() const { return model.is_mono; }
  [[nodiscard]] bool is_stereo() const { return !model.baseline_direction.isZero(); }

  Options options;
  Lens lens;
  ErrorModel model;
  std::optional<ImuModel> imu;
  double imu_time_offset_s = 0;
  std::optional<SE3> base_from_camera;
  double readout_s = 0;
  bool is_lens_guessed = false;
  std::shared_ptr<const ViewMask> mask;  // Null if the rig has none.
};

}  // namespace plumbline
