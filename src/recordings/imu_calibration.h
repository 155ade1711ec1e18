#pragma once

#include <string>
#include <vector>

#include "recordings/calibration.h"

namespace plumbline {

class Section;

// What these files say of an IMU: EuRoC's sensor.yaml of the IMU and of the left camera, Kalibr's camchain and IMU
// files, VINS's settings, or the IMU keys of a calib.yaml.
void read_imu_calibration(const std::vector<Section>& files, Calibration& calibration);

// EuRoC's sensor.yaml for an IMU whose frame is the body's.
std::string imu_sensor_yaml(const Imu& imu);

// The lines of a calib.yaml.
std::string imu_settings_yaml(const Imu& imu);

}  // namespace plumbline
