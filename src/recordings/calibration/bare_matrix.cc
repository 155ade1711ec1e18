// A camera matrix of 3x3, or of 4x4 as ScanNet pads it. Only the file's name tells the depth camera's.
#include <fmt/format.h>

#include "base/text.h"
#include "plumbline/error.h"
#include "recordings/calibration/plausibility.h"
#include "recordings/calibration/readers.h"

namespace plumbline {
namespace {

Camera camera_of_matrix(const Section& file, int width, int height) {
  const std::vector<double> k = file.numbers("matrix", 9, 16, "the 9 or 16 numbers of a camera matrix");
  const std::size_t row = k.size() == 9 ? 3 : 4;
  const bool has_shape = k.size() == 9 || k.size() == 12 || k.size() == 16;
  if (!has_shape || k[row] != 0 || k[2 * row] != 0 || k[2 * row + 1] != 0 || k[2 * row + 2] != 1 || k[0] == 1)
    throw Error(fmt::format("{} is no camera matrix; expected the rows `fx 0 cx`, `0 fy cy` and `0 0 1`", file.file()));
  return {width, height, k[0], k[row + 1], k[2], k[row + 2]};
}

}  // namespace

bool is_bare_matrix(const Section& file) { return file.entries().size() == 1 && file.has("matrix"); }

void read_bare_matrices(const std::vector<Section>& files, const ImageHints& images, Calibration& calibration) {
  std::optional<Camera> depth;
  for (const Section& file : files) {
    if (to_lower(std::filesystem::path(file.file()).filename().string()).find("depth") != std::string::npos) {
      depth = camera_of_matrix(file, images.second_width, images.second_height);
    } else {
      calibration.camera = camera_of_matrix(file, images.width, images.height);
    }
  }
  if (!depth) return;
  // ScanNet's exporter can shrink colour to the size of depth, which shows the same view. It leaves the matrix alone.
  const bool is_shrunk = calibration.camera && depth->width == images.width && depth->height == images.height &&
                         images.width > 0 && !is_centred(*calibration.camera, images.width, images.height);
  if (!calibration.camera || is_shrunk) {
    calibration.camera = depth;
  } else if (depth->width > 0 && depth != calibration.camera) {
    calibration.depth = depth;
  }
}

}  // namespace plumbline
