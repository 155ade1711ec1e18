#include "recordings/devices/video_mode.h"

#include <fmt/ranges.h>

#include <vector>

#include "base/text.h"
#include "plumbline/error.h"

namespace plumbline {
namespace {

constexpr double max_mode_number = 65535;

// Zero if it is none.
double mode_number(std::string_view text) {
  const double number = parse_real(trim(text)).value_or(0);
  return number >= 1 && number <= max_mode_number ? number : 0;
}

bool apply_setting(std::string_view key, std::string_view value, VideoMode& mode) {
  if (key == "fps") {
    mode.rate_hz = mode_number(value);
    return mode.rate_hz > 0;
  }
  if (key == "format") {
    mode.format = value == "mjpg" ? "mjpeg" : value == "yuyv" ? "yuyv422" : value;  // As v4l2-ctl lists them.
    return !value.empty() && value.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_") == std::string::npos;
  }
  const std::size_t cross = value.find('x');
  if (key != "size" || cross == std::string::npos) return false;
  mode.width = static_cast<int>(mode_number(value.substr(0, cross)));
  mode.height = static_cast<int>(mode_number(value.substr(cross + 1)));
  return mode.width > 0 && mode.height > 0;
}

}  // namespace

VideoMode VideoMode::take_from(std::string& name) {
  VideoMode mode;
  for (std::size_t comma = name.rfind(','); comma != std::string::npos; comma = name.rfind(',')) {
    const std::string setting = to_lower(name.substr(comma + 1));
    const std::size_t equals = setting.find('=');
    if (equals == std::string::npos) break;
    const std::string_view text = setting;
    if (!apply_setting(trim(text.substr(0, equals)), trim(text.substr(equals + 1)), mode)) {
      throw Error(fmt::format("a camera has no setting '{}'. Expected format=mjpeg, fps=30 or size=2560x720",
                              name.substr(comma + 1)));
    }
    name.erase(comma);
  }
  return mode;
}

std::string VideoMode::settings() const {
  std::vector<std::string> all;
  if (width > 0) all.push_back(fmt::format("video_size={}x{}", width, height));
  if (rate_hz > 0) all.push_back(fmt::format("framerate={}", rate_hz));
  if (!format.empty()) all.push_back("input_format=" + format);
  return fmt::format("{}", fmt::join(all, ";"));
}

}  // namespace plumbline
