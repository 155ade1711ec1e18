#include "base/rig_options.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "plumbline/error.h"

namespace plumbline {

Options fitted_to(const Rig& rig, Options options) {
  if (rig.is_mono) {
    // The default method is not asked for, and only gives way.
    const bool wants_dense_map =
        options.dense.method != DenseMethod::none && options.dense.method != DenseOptions().method;
    if (wants_dense_map || options.segmentation.enabled) {
      throw Error(fmt::format(
          "{} depth, which a single camera does not measure. Leave out {}",
          wants_dense_map ? "a dense map needs" : "segments need",
          wants_dense_map ? "--map (the option dense.method)" : "--segment (the option segmentation.enabled)"));
    }
    options.dense.method = DenseMethod::none;
    options.tracking.depth_alignment = false;
    return options;
  }
  if (!rig.right) return options;
  if (options.segmentation.enabled) {
    throw Error(
        "segmentation needs an RGB-D camera: the depth of a stereo rig is too rough to show creases. Leave out "
        "--segment (the option segmentation.enabled)");
  }
  const auto [x, y, z] = rig.right->left_from_right.translation;
  const double baseline_m = std::hypot(x, y, z);

  // A depth z = f b / d has the noise z² σ_d / (f b).
  DepthOptions& depth = options.depth;
  depth.virtual_baseline_m = baseline_m;
  depth.noise_base_m = 1e-5;
  depth.noise_growth_per_m = std::min(depth.disparity_sigma_px / (rig.camera.fx * baseline_m), 1.0);
  depth.noise_origin_m = 0;

  // The range ends at the nearer of these two limits, with voxels about as wide as two pixels there.
  constexpr double max_range_baselines = 40, least_disparity_px = 8;
  DenseOptions& dense = options.dense;
  if (dense.range_m == 0)
    dense.range_m = baseline_m * std::min(max_range_baselines, rig.camera.fx / least_disparity_px);
  // Methods that hold free space pay for volume, and take larger ones.
  const bool holds_free_space = dense.method == DenseMethod::octomap || dense.method == DenseMethod::esdf;
  if (dense.voxel_m == 0) dense.voxel_m = baseline_m / (holds_free_space ? 2 : 5);
  return options;
}

}  // namespace plumbline
