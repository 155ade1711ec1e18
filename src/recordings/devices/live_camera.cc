#include "recordings/devices/live_camera.h"

#include <fmt/format.h>

#include <utility>

#include "io/binary_file.h"
#include "io/input_file.h"
#include "recordings/devices/oni_file.h"
#include "recordings/imu_log.h"

namespace plumbline {
namespace {

LiveCamera open_device(const Input& input, Warnings& warnings) {
  std::string name = input.path.string().substr(camera_prefix.size());
  const VideoMode mode = is_present(name) ? VideoMode() : VideoMode::take_from(name);
  if (std::error_code ignored; !mode.settings().empty() && !std::filesystem::is_character_file(name, ignored) &&
                               (name == "openni2" || is_present(name))) {
    warnings.add(fmt::format("{} is no video device, so its format, size and rate stay as they are", name));
  }
  if (name == "openni2") return open_openni_camera("", input, warnings);
  if (!is_present(name)) {
    throw Error(fmt::format(
        "there is no camera '{}'. Expected camera:openni2, or a device that is plugged in, such as camera:/dev/video0",
        name));
  }
  return read_head(name).starts_with(oni_signature) ? open_openni_camera(name, input, warnings)
                                                    : open_video_camera(name, mode, input, warnings);
}

}  // namespace

FrameSource open_live_camera(const Input& input, Warnings& warnings) {
  constexpr int max_bad_frames = 100;
  const LiveCamera camera = open_device(input, warnings);
  auto first = std::make_shared<std::optional<ShotPair>>();
  try {
    for (int i = 0; i < max_bad_frames && !*first; ++i) *first = camera.capture();
    if (!*first) throw Error("all that it sends are damaged");
  } catch (const Error& error) {
    throw Error(fmt::format("{} gives no frames: {}", input.path.string(), error.what()));
  }
  const RigFit fit(camera.sensor, {&first->value(), 1}, camera.calibration, warnings);

  FrameSource source{.rig = fit.rig()};
  source.capture = [fit, first, capture = camera.capture]() -> std::optional<Frame> {
    std::optional<ShotPair> shots = *first ? std::exchange(*first, std::nullopt) : capture();
    return shots ? std::optional(fit.to_frame(std::move(*shots))) : std::nullopt;
  };
  attach_imu({}, input.path.string(), source, warnings);
  return source;
}

}  // namespace plumbline
