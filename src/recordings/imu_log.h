#pragma once

#include <filesystem>
#include <span>
#include <vector>

#include "recordings/frame_source.h"
#include "recordings/imu_readings.h"

namespace plumbline {

// Rows of a timestamp, the angular velocity and the acceleration, or in any order that a header names.
std::vector<ImuSample> read_imu_log(const std::filesystem::path& file, Warnings& warnings);

// EuRoC's form.
void write_imu_log(const std::filesystem::path& file, std::span<const ImuSample> samples);

// Gives the source the log that a folder holds: imu0/data.csv, imu.txt, imu.csv, gyroscope.txt with accelerometer.txt,
// or KITTI's oxts. Unless there is both a usable log and a calibration, the rig is left without an IMU.
void attach_imu_log(const std::filesystem::path& folder, CaptureClock& clock, FrameSource& source, Warnings& warnings);

// The same for a finished log from elsewhere.
void attach_imu(const ImuLog& log, const std::string& origin, FrameSource& source, Warnings& warnings);

}  // namespace plumbline
