#include "recordings/devices/video.h"

#include <chrono>
#include <thread>

#include "io/input_file.h"
#include "plumbline/error.h"
#include "recordings/devices/live_camera.h"
#include "recordings/devices/video_decoder.h"
#include "recordings/folders/folders.h"
#include "recordings/imu_log.h"

namespace plumbline {
namespace {

// Holds each picture of a file back until it is due, but no longer than a camera may be silent.
class FilePace {
 public:
  void wait_for(std::int64_t time_ns) {
    using namespace std::chrono;
    const nanoseconds step(time_ns - last_ns_.value_or(time_ns));
    due_ = last_ns_ ? due_ + std::min<nanoseconds>(step, milliseconds(camera_patience_ms)) : steady_clock::now();
    last_ns_ = time_ns;
    std::this_thread::sleep_until(due_);
  }

 private:
  std::optional<std::int64_t> last_ns_;
  std::chrono::steady_clock::time_point due_;
};

}  // namespace

bool is_video_file(std::string_view head) {
  return head.size() >= 12 && (head.substr(4, 4) == "ftyp" || head.starts_with("\x1A\x45\xDF\xA3") ||
                               (head.starts_with("RIFF") && head.substr(8, 3) == "AVI"));
}

FrameSource open_video_file(const Input& input, Warnings& warnings) {
  const std::shared_ptr decoder = open_video_decoder(input.path);
  const std::vector<std::int64_t> times_ns = decoder->list_times_ns();
  if (times_ns.empty()) throw Error(input.path.string() + " holds no frames");
  const auto read = [decoder, times_ns](std::size_t index) {
    return split_side_by_side(decoder->read_at(times_ns[index]));
  };
  FrameSource source = fit_footage({Sensor::stereo, times_ns, read, {describe_stream(input.path.string(), times_ns)}},
                                   find_calibration(folder_of(input.path), input.calibration), warnings);
  attach_imu({}, input.path.string(), source, warnings);
  return source;
}

LiveCamera open_video_camera(const std::filesystem::path& device, VideoMode mode, const Input& input) {
  if (input.calibration.empty()) throw Error("a video camera needs a calibration of its two lenses (--calib FILE)");
  Calibration calibration;
  calibration.read(input.calibration, {.sensor = Sensor::stereo, .width = 1, .height = 1});
  const Camera camera = calibration.camera.value_or(Camera());
  if (mode.width == 0 && camera.width > 1) {
    mode.width = 2 * camera.width;
    mode.height = camera.height;
  }
  const std::shared_ptr decoder = open_video_decoder(device, mode);
  std::error_code ignored;
  const auto pace = std::filesystem::is_regular_file(device, ignored) ? std::make_shared<FilePace>() : nullptr;
  const auto capture = [decoder, pace]() -> std::optional<ShotPair> {
    const std::optional<Shot> whole = decoder->next();
    if (whole && pace) pace->wait_for(whole->time_ns);
    return whole ? std::optional(split_side_by_side(*whole)) : std::nullopt;
  };
  return {Sensor::stereo, find_calibration(".", input.calibration), capture};
}

}  // namespace plumbline
