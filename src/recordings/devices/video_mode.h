#pragma once

#include <string>
#include <string_view>

namespace plumbline {

// What a video device is asked for. Whatever is empty or zero stays as the device has it.
struct VideoMode {
  int width = 0;
  int height = 0;
  double rate_hz = 0;
  std::string format;

  // Takes settings such as ",format=mjpeg,fps=30,size=2560x720" off the end of a camera's name.
  static VideoMode take_from(std::string& name);

  // As FFmpeg's Video4Linux input takes them, with semicolons between.
  [[nodiscard]] std::string settings() const;
};

}  // namespace plumbline
