#include "dense/checks.h"

#include <fmt/format.h>

namespace plumbline {
namespace {

// Clouds hold floats, which cannot tell neighbouring voxels apart any further out.
constexpr double max_voxels_from_origin = 0x1p23;
constexpr double max_voxels_in_range = 0x1p20;
constexpr double max_rotation_error = 1e-3;  // Of R Rᵀ from the identity.

}  // namespace

MapFull::MapFull(const DenseOptions& options)
    : Error(fmt::format("with voxels of {:g} m and a range of {:g} m one view would take more than {} MB. Use a larger "
                        "--voxel (the option dense.voxel_m), a shorter dense.range_m or a higher dense.max_memory_mb",
                        options.voxel_m, options.range_m, memory_limit_bytes(options) / 1'000'000),
            Kind::failed) {}

void check_resolution(const DenseOptions& options) {
  if (options.voxel_m > 0 && options.range_m <= options.voxel_m * max_voxels_in_range) return;
  throw Error(
      fmt::format("dense.voxel_m is {:g}, but a dense.range_m of {:g} needs at least {:.2g}. Use larger voxels.",
                  options.voxel_m, options.range_m, options.range_m / max_voxels_in_range));
}

void check_pose(const SE3& world_from_camera, const DenseOptions& options) {
  const auto& [rotation, translation] = world_from_camera;
  if (!rotation.allFinite() || !translation.allFinite()) {
    throw Error("A camera pose holds NaN or infinity. Leave out frames that have no pose.");
  }
  if (!(rotation * rotation.transpose()).isIdentity(max_rotation_error) ||
      rotation.col(0).cross(rotation.col(1)).dot(rotation.col(2)) < 0) {
    throw Error("A camera pose scales or mirrors. Give a rigid transform.");
  }
  const double limit_m = max_voxels_from_origin * options.voxel_m;
  if (const double distance_m = translation.cwiseAbs().maxCoeff(); distance_m > limit_m) {
    throw Error(
        fmt::format("A camera pose lies {:.3g} m from the origin, but a map of {:g} m voxels reaches {:.3g} m. "
                    "Give poses in metres, with an origin near the scene.",
                    distance_m, options.voxel_m, limit_m));
  }
}

void check_size(const RgbdImage& image, const Camera& camera) {
  const auto check = [&](const auto& pixels, const char* name) {
    if (pixels.width() == camera.width && pixels.height() == camera.height) return;
    throw Error(fmt::format("The {} image is {}x{}, but the calibration is for {}x{}. Use this camera's calibration.",
                            name, pixels.width(), pixels.height(), camera.width, camera.height));
  };
  check(image.colour, "colour");
  check(image.depth, "depth");
}

}  // namespace plumbline
