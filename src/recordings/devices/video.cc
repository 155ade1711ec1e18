#include "recordings/devices/video.h"

#include <chrono>
#include <cmath>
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

// A first look at the files, before the images are known. A camera whose size they lack is one pixel wide.
Calibration first_look(const CalibrationSources& sources) {
  Calibration calibration;
  calibration.read(sources.files, {.sensor = Sensor::stereo, .width = 1, .height = 1});
  return calibration;
}

// What a video's pictures hold, which only the calibration can tell.
class PictureLayout {
 public:
  PictureLayout(const VideoDecoder& decoder, const Calibration& calibration, bool wants_mono, Warnings& warnings) {
    const auto [width, height] = decoder.size();
    const Camera camera = calibration.camera.value_or(Camera());
    const double stored_aspect = 1.0 * width / height, aspect = 1.0 * camera.width / camera.height;
    const bool has_size = camera.width > 1;
    const auto misfit = [&](double other) { return std::abs(std::log(other / aspect)); };
    is_side_by_side_ = calibration.right && (!has_size || misfit(stored_aspect / 2) <= misfit(stored_aspect));
    sensor_ = is_side_by_side_ && !wants_mono ? Sensor::stereo : Sensor::mono;
    if (is_side_by_side_) return;

    constexpr double min_pair_aspect = 2.5;  // Two pictures of 5:4.
    if (!wants_mono &&
        (calibration.right || (stored_aspect >= min_pair_aspect && (!has_size || aspect < min_pair_aspect)))) {
      warnings.add(
          "the video is taken for a single camera's, as --mono says. If it shows two side by side, give a calibration "
          "of both in this mode (--calib FILE)");
    }
    orientation_ = decoder.orientation();
    if (orientation_.swaps_sides() && has_size && misfit(stored_aspect) < misfit(1 / stored_aspect)) {
      warnings.add(
          "the video is meant to be shown turned, but the calibration fits it as it is stored, so it stays that way");
      orientation_ = {};
    }
  }

  [[nodiscard]] Sensor sensor() const { return sensor_; }

  [[nodiscard]] ShotPair shots_of(Shot whole) const {
    if (is_side_by_side_) return split_side_by_side(whole);
    whole.image = orientation_.shown(std::move(whole.image));
    return {std::move(whole), Shot()};
  }

 private:
  Sensor sensor_ = Sensor::mono;
  bool is_side_by_side_ = false;
  Orientation orientation_;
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
  CalibrationSources sources = find_calibration(folder_of(input.path), input.calibration);
  const PictureLayout layout(*decoder, first_look(sources), input.is_mono, warnings);
  const auto read = [decoder, times_ns, layout](std::size_t index) {
    return layout.shots_of(decoder->read_at(times_ns[index]));
  };
  FrameSource source = fit_footage({layout.sensor(), times_ns, read, {describe_stream(input.path.string(), times_ns)}},
                                   std::move(sources), warnings);
  attach_imu({}, input.path.string(), source, warnings);
  return source;
}

LiveCamera open_video_camera(const std::filesystem::path& device, VideoMode mode, const Input& input,
                             Warnings& warnings) {
  const CalibrationSources sources{.files = input.calibration, .if_missing = "the camera has no calibration"};
  const Calibration calibration = first_look(sources);
  const Camera camera = calibration.camera.value_or(Camera());
  if (mode.width == 0 && camera.width > 1) {
    mode.width = (calibration.right ? 2 : 1) * camera.width;
    mode.height = camera.height;
  }
  const std::shared_ptr decoder = open_video_decoder(device, mode);
  const PictureLayout layout(*decoder, calibration, input.is_mono, warnings);
  std::error_code ignored;
  const auto pace = std::filesystem::is_regular_file(device, ignored) ? std::make_shared<FilePace>() : nullptr;
  const auto capture = [decoder, pace, layout]() -> std::optional<ShotPair> {
    std::optional<Shot> whole = decoder->next();
    if (whole && pace) pace->wait_for(whole->time_ns);
    return whole ? std::optional(layout.shots_of(std::move(*whole))) : std::nullopt;
  };
  return {layout.sensor(), sources, capture};
}

}  // namespace plumbline
