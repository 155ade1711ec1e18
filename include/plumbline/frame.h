#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "plumbline/results.h"

namespace plumbline {

/// Samples wider than a byte are in the machine's byte order.
enum class PixelFormat {
  gray8,
  gray16,
  rgb8,
  bgr8,
  rgba8,
  bgra8,
  depth16,      ///< In units of 1 / Rig::depth_units_per_m. Zero and 65535 mean no measurement.
  depth_float,  ///< In metres. Zero, negative values, NaN and infinity mean no measurement.
};

/// Pixels that belong to someone else.
struct ImageView {
  const void* data = nullptr;
  int width = 0;
  int height = 0;
  std::size_t stride_bytes = 0;  ///< From one row to the next. Zero means that rows are not padded.
  PixelFormat format = PixelFormat::gray8;
};

/// One reading of an IMU, in its own axes.
struct ImuSample {
  std::int64_t time_ns = 0;                  ///< On the IMU's clock.
  std::array<double, 3> angular_velocity{};  ///< In rad/s.
  std::array<double, 3> acceleration{};      ///< In m/s². At rest it is 9.81, upwards.
};

/// Where its wheels say that a robot's base is. Only the motion between samples counts, so the origin may be anywhere.
struct OdometrySample {
  std::int64_t time_ns = 0;  ///< On the camera's clock.
  Pose odometry_from_base;
};

/// What the rig saw at one instant. Calls that take a frame are done with its pixels when they return.
struct Frame {
  std::int64_t time_ns = 0;
  ImageView image;                            ///< Colour or grey, as the camera delivers it: not undistorted.
  ImageView depth;                            ///< Along the optical axis, registered to `image` pixel for pixel.
  std::optional<std::int64_t> depth_time_ns;  ///< For sensors that do not take both images at once.
  std::shared_ptr<const void> storage;        ///< Optional. Keeps the pixels alive as long as the frame.
  ImageView right_image;  ///< A stereo rig has this instead of `depth`, and `image` is the left one.
  /// The samples since those of the last frame, in order. They should reach up to this frame's time, or a little past
  /// it.
  std::vector<ImuSample> imu;
  std::vector<OdometrySample> odometry;  ///< The same for the wheels of a rig that has a base.
};

}  // namespace plumbline
