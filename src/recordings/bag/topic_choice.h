// Which topics of a bag are the camera and the IMU, by their types and by the names that drivers give them.
#pragma once

#include "recordings/bag/bag_index.h"
#include "recordings/calibration.h"
#include "recordings/open_input.h"

namespace plumbline {

struct TopicChoice {
  Sensor sensor = Sensor::rgbd;
  const Topic* first = nullptr;   // Colour or left.
  const Topic* second = nullptr;  // Depth or right. Null for a single camera.
  const Topic* gyroscope = nullptr;
  const Topic* accelerometer = nullptr;  // Usually the same topic. Null without an IMU.
};

// The input has the user's topics. The calibration may name topics too, or have two cameras. Throws an Error that lists
// the candidates if there is no camera, or more than one.
TopicChoice choose_topics(const BagIndex& index, const Input& input, const Calibration& calibration,
                          Warnings& warnings);

bool is_rectified(const Topic& images);

// Whether depth is seen from the place of this camera, by its name or its frame.
bool is_aligned(const Topic& depth, const Topic& picture);

// For these images, raw or rectified as they are.
std::optional<CameraInfo> camera_info_for(const BagIndex& index, const Topic& images);

}  // namespace plumbline
