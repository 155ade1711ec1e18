// The images of a recording, whatever its format, before any calibration is held against them.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "io/image_file.h"
#include "io/warnings.h"
#include "plumbline/recording.h"
#include "recordings/calibration.h"

namespace plumbline {

struct Shot {
  DecodedImage image;
  std::string name;  // For messages.
  std::int64_t time_ns = 0;
};

// Colour and depth, or left and right. Of a single camera, only the first counts.
using ShotPair = std::array<Shot, 2>;

// Times are not empty, and rise strictly. Reading throws an Error that names the image that is unreadable.
struct ImageStream {
  std::string name;
  std::vector<std::int64_t> times_ns;
  std::function<Shot(std::size_t index)> read;
};

struct Footage {
  Sensor sensor = Sensor::rgbd;
  std::vector<std::int64_t> times_ns;
  std::function<ShotPair(std::size_t index)> read;
  std::vector<Recording::Stream> streams;
};

Footage single_camera(ImageStream stream);

// Gives each image of the first stream the nearest of the second, which may serve twice: within 20 ms for depth, and
// within half a frame for a right image. Throws if that leaves no frame.
Footage pair_by_time(Sensor sensor, ImageStream first, ImageStream second, Warnings& warnings);
bool have_common_times(Sensor sensor, const ImageStream& first, const ImageStream& second);

// A readable frame from each third of the recording, so that no single odd one decides anything. Throws if there is
// none.
std::vector<ShotPair> sample_frames(const Footage& footage);

Recording::Stream describe_stream(std::string name, std::span<const std::int64_t> times_ns);

// The two halves of a stereo camera's side-by-side image.
ShotPair split_side_by_side(const Shot& whole);

}  // namespace plumbline
