#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>
#include <vector>

namespace plumbline {

enum class SensorKind { rgbd, stereo, fisheye };

struct SimulationOptions {
  std::string scene;
  std::uint64_t seed = 0;
  int frames = 0;  // The first so many. Zero takes the scene's own number; more than that carry on along its path.
  bool noise = true;
  SensorKind sensor = SensorKind::rgbd;
  bool imu = false;
  std::filesystem::path motion;      // A real flight, which brings its own scene, rig and IMU.
  std::vector<std::string> mishaps;  // Kinds, for Mishaps::add.
  bool wheels = false;
};

// Writes a recording with its ground truth: RGB-D in TUM layout, stereo in EuRoC layout. `keep_going` is asked after
// each frame; if it says no, the recording ends there and is valid. Returns warnings about the files of a flight.
std::vector<std::string> write_simulation(const SimulationOptions& options, const std::filesystem::path& dir,
                                          const std::function<bool(int done, int total)>& keep_going);

}  // namespace plumbline
