#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <vector>

#include "recordings/devices/orientation.h"
#include "recordings/devices/video_mode.h"
#include "recordings/footage.h"

namespace plumbline {

// The pictures of a video file or a Video4Linux device, through FFmpeg. Errors name the source.
class VideoDecoder {
 public:
  virtual ~VideoDecoder() = default;

  // In order of time. None for one that is damaged. Throws an Error at the end, or when a device is gone.
  virtual std::optional<Shot> next() = 0;

  // Of the pictures as they are stored and handed out: their width and height, and how they are meant to be shown.
  [[nodiscard]] virtual std::array<int, 2> size() const = 0;
  [[nodiscard]] virtual Orientation orientation() const = 0;

  // These two are for files. The times are sorted, and finding them decodes nothing.
  virtual std::vector<std::int64_t> list_times_ns() = 0;
  virtual Shot read_at(std::int64_t time_ns) = 0;
};

// The mode is for a device.
std::unique_ptr<VideoDecoder> open_video_decoder(const std::filesystem::path& source, const VideoMode& mode = {});

}  // namespace plumbline
