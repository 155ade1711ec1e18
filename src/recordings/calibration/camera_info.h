// A camera as ROS and OpenCV describe it, in messages and in files.
#pragma once

#include <array>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "plumbline/rig.h"

namespace plumbline {

class Section;

// Gives the camera the lens that ROS, Kalibr, EuRoC or RealSense call by this name. Throws an Error, which begins with
// `place`, if we lack that model.
void set_lens(Camera& camera, std::string_view model, std::span<const double> coefficients, std::string_view place);

// The same from the keys k1 to k6, p1 and p2, each of which may be left out. Without k4 to k6, no lens is rational.
void set_named_lens(Camera& camera, LensModel model, const Section& keys);

bool is_opencv_fisheye(const Section& file);

// Matrices are row by row.
struct CameraInfo {
  std::string place;  // For messages.
  int width = 0;
  int height = 0;
  std::string distortion_model;
  std::vector<double> distortion;
  std::array<double, 9> camera_matrix{};
  std::array<double, 9> rectified_from_raw{};  // Zero stands for no rotation.
  std::array<double, 12> projection{};         // K' [I | t] of the rectified camera, from the frame of the left one.
  bool is_rectified = false;                   // Of the images that it is used for.

  // All the above is of the whole sensor until this is called. A size of zero, and a binning of 0 or 1, change nothing.
  void narrow_to(std::array<int, 4> left_top_width_height, std::array<int, 2> binning);

  [[nodiscard]] Camera camera() const;

  // Transforms in ROS end at the raw camera's optical frame, from which a rectified camera is turned.
  [[nodiscard]] Pose frame_from_camera() const;
};

// From the two projections, and the transform between the two optical frames where that is known. None if neither has a
// baseline. What contradicts itself is added to `doubts`.
std::optional<Pose> left_from_right_of(const CameraInfo& left, const CameraInfo& right,
                                       const std::optional<Pose>& between_frames, std::vector<std::string>& doubts);

}  // namespace plumbline
