// Open3D's PinholeCameraIntrinsic, alone or inside its PinholeCameraParameters.
#include "recordings/calibration/readers.h"

namespace plumbline {

bool is_open3d_intrinsics(const Section& file) {
  return file.has("intrinsic_matrix") || file.has("intrinsic.intrinsic_matrix");
}

void read_open3d_intrinsics(const std::vector<Section>& files, const ImageHints& /*images*/, Calibration& calibration) {
  for (const Section& file : files) {
    const Section camera = file.below(file.has("intrinsic_matrix") ? "" : "intrinsic.");
    const std::vector<double> k = camera.numbers("intrinsic_matrix", 9, 9, "9 numbers, column by column");
    // The last row of a camera matrix is 0 0 1, which gives away one that a script wrote row by row.
    const bool is_by_rows = k[6] == 0 && k[7] == 0;
    calibration.camera = Camera{camera.pixels("width"), camera.pixels("height"), k[0], k[4],
                                k[is_by_rows ? 2 : 6],  k[is_by_rows ? 5 : 7]};
    if (file.has("depth_scale")) calibration.depth_units_per_m = file.number("depth_scale");
  }
}

}  // namespace plumbline
