// Xtion, Kinect and their kin, through OpenNI2's C interface.
#include <fmt/format.h>

#include <bit>
#include <utility>

#include "base/shared_library.h"
#include "base/text.h"
#include "io/raw_image.h"
#include "plumbline/error.h"
#include "recordings/devices/live_camera.h"
#include "recordings/devices/oni_file.h"

#ifdef PLUMBLINE_HAS_OPENNI2
#define linux 1  // OpenNI2 tells the platform by this name, which standard C++ does not define.
#include <OniCAPI.h>
#undef linux

namespace plumbline {
namespace {

// NOLINTBEGIN(readability-identifier-naming)
struct OpenNi {
  SharedLibrary library{"libOpenNI2.so.0", "OpenNI2 (libopenni2-0)"};
  PLUMBLINE_IMPORT(library, oniInitialize);
  PLUMBLINE_IMPORT(library, oniShutdown);
  PLUMBLINE_IMPORT(library, oniGetExtendedError);
  PLUMBLINE_IMPORT(library, oniDeviceOpen);
  PLUMBLINE_IMPORT(library, oniDeviceClose);
  PLUMBLINE_IMPORT(library, oniDeviceSetProperty);
  PLUMBLINE_IMPORT(library, oniDeviceEnableDepthColorSync);
  PLUMBLINE_IMPORT(library, oniDeviceCreateStream);
  PLUMBLINE_IMPORT(library, oniStreamGetProperty);
  PLUMBLINE_IMPORT(library, oniStreamSetProperty);
  PLUMBLINE_IMPORT(library, oniStreamStart);
  PLUMBLINE_IMPORT(library, oniStreamDestroy);
  PLUMBLINE_IMPORT(library, oniWaitForAnyStream);
  PLUMBLINE_IMPORT(library, oniStreamReadFrame);
  PLUMBLINE_IMPORT(library, oniFrameRelease);
};
// NOLINTEND(readability-identifier-naming)

std::string_view encoding_of(OniPixelFormat format) {
  switch (format) {
    case ONI_PIXEL_FORMAT_DEPTH_1_MM:
    case ONI_PIXEL_FORMAT_DEPTH_100_UM:
    case ONI_PIXEL_FORMAT_GRAY16:
      return "mono16";
    case ONI_PIXEL_FORMAT_RGB888:
      return "rgb8";
    case ONI_PIXEL_FORMAT_YUV422:
      return "uyvy";
    case ONI_PIXEL_FORMAT_YUYV:
      return "yuyv";
    case ONI_PIXEL_FORMAT_GRAY8:
      return "mono8";
    default:
      return "of this OpenNI2 mode";
  }
}

class OpenNiDevice {
 public:
  enum Stream { colour, depth };

  OpenNiDevice() { require_ok(api_.oniInitialize(ONI_API_VERSION), "OpenNI2 does not start"); }
  ~OpenNiDevice() {
    for (OniStreamHandle stream : streams_) {
      if (stream != nullptr) api_.oniStreamDestroy(stream);
    }
    if (device_ != nullptr) api_.oniDeviceClose(device_);
    api_.oniShutdown();
  }
  OpenNiDevice(const OpenNiDevice&) = delete;
  OpenNiDevice& operator=(const OpenNiDevice&) = delete;

  // Returns whether the camera registers depth to colour. A file refuses every setting, and is taken as it is.
  bool start(const std::string& uri) {
    require_ok(api_.oniDeviceOpen(uri.empty() ? nullptr : uri.c_str(), &device_),
               uri.empty() ? "no OpenNI2 camera can be opened. Is it plugged in, and may this user read it?"
                           : "OpenNI2 cannot play " + uri);
    require_ok(api_.oniDeviceCreateStream(device_, ONI_SENSOR_COLOR, &streams_[colour]),
               "the camera has no colour stream");
    require_ok(api_.oniDeviceCreateStream(device_, ONI_SENSOR_DEPTH, &streams_[depth]),
               "the camera has no depth stream");
    const OniBool off = 0;
    api_.oniDeviceSetProperty(device_, ONI_DEVICE_PROPERTY_PLAYBACK_REPEAT_ENABLED, &off, sizeof off);
    for (const Stream stream : {colour, depth}) {
      const OniVideoMode vga{stream == colour ? ONI_PIXEL_FORMAT_RGB888 : ONI_PIXEL_FORMAT_DEPTH_1_MM, 640, 480, 30};
      if (uri.empty()) api_.oniStreamSetProperty(streams_[stream], ONI_STREAM_PROPERTY_VIDEO_MODE, &vga, sizeof vga);
      is_mirrored_[stream] = property<OniBool>(stream, ONI_STREAM_PROPERTY_MIRRORING) != 0;
    }
    const OniImageRegistrationMode mode = ONI_IMAGE_REGISTRATION_DEPTH_TO_COLOR;
    const OniStatus registration =
        api_.oniDeviceSetProperty(device_, ONI_DEVICE_PROPERTY_IMAGE_REGISTRATION, &mode, sizeof mode);
    if (uri.empty()) api_.oniDeviceEnableDepthColorSync(device_);
    for (OniStreamHandle stream : streams_) require_ok(api_.oniStreamStart(stream), "the camera does not start");
    return registration == ONI_STATUS_OK || !uri.empty();
  }

  // Zero if the stream lacks it.
  template <class Value>
  [[nodiscard]] Value property(Stream stream, int id) const {
    std::array<std::byte, sizeof(Value)> bytes{};
    int size = sizeof bytes;
    if (api_.oniStreamGetProperty(streams_[stream], id, bytes.data(), &size) != ONI_STATUS_OK) bytes = {};
    return std::bit_cast<Value>(bytes);
  }

  // The streams run free, so the one that lags is read until the two meet.
  std::optional<ShotPair> capture() {
    constexpr std::int64_t max_skew_ns = 20'000'000;
    constexpr int max_reads = 30;
    std::array<std::optional<Shot>, 2> shots;
    for (int i = 0; i < max_reads; ++i) {
      const Stream stream =
          !shots[colour] || (shots[depth] && shots[colour]->time_ns < shots[depth]->time_ns) ? colour : depth;
      shots[stream] = read(stream);
      if (shots[colour] && shots[depth] && std::abs(shots[colour]->time_ns - shots[depth]->time_ns) <= max_skew_ns) {
        return ShotPair{std::move(*shots[colour]), std::move(*shots[depth])};
      }
    }
    throw Error("its colour and depth images are not taken together, or are damaged");
  }

 private:
  void require_ok(OniStatus status, const std::string& message) const {
    if (status == ONI_STATUS_OK) return;
    const std::string_view detail = trim(api_.oniGetExtendedError());
    throw Error(detail.empty() ? message : fmt::format("{} ({})", message, detail));
  }

  std::optional<Shot> read(Stream stream) {
    const int patience_ms = std::exchange(has_started_[stream], true) ? camera_patience_ms : camera_start_patience_ms;
    int ready = 0;
    OniFrame* got = nullptr;
    if (api_.oniWaitForAnyStream(&streams_[stream], 1, &ready, patience_ms) != ONI_STATUS_OK ||
        api_.oniStreamReadFrame(streams_[stream], &got) != ONI_STATUS_OK || got == nullptr) {
      throw Error(fmt::format("it sent nothing for {} s", patience_ms / 1000));
    }
    const std::unique_ptr<OniFrame, void (*)(OniFrame*)> frame(got, api_.oniFrameRelease);
    try {
      DecodedImage image = decode_raw_image(
          {.width = static_cast<std::uint32_t>(frame->width),
           .height = static_cast<std::uint32_t>(frame->height),
           .encoding = encoding_of(frame->videoMode.pixelFormat),
           .step_bytes = static_cast<std::uint32_t>(frame->stride),
           .bytes = {static_cast<const char*>(frame->data), static_cast<std::size_t>(frame->dataSize)}});
      if (is_mirrored_[stream]) mirror_image(image);
      return Shot{std::move(image), stream == colour ? "the camera's colour image" : "the camera's depth image",
                  static_cast<std::int64_t>(frame->timestamp * 1000)};
    } catch (const Error&) {
      return std::nullopt;  // USB loses a packet now and then.
    }
  }

  OpenNi api_;
  OniDeviceHandle device_ = nullptr;
  std::array<OniStreamHandle, 2> streams_{};
  std::array<bool, 2> is_mirrored_{};
  std::array<bool, 2> has_started_{};
};

}  // namespace

LiveCamera open_openni_camera(const std::string& uri, const Input& input, Warnings& warnings) {
  using enum OpenNiDevice::Stream;
  const auto device = std::make_shared<OpenNiDevice>();
  if (!device->start(uri))
    warnings.add("the camera cannot register depth to colour, so the calibration needs Depth.T_c1_d");
  const auto field_of_view_rad = [&](OpenNiDevice::Stream stream) {
    return std::array<double, 2>{device->property<float>(stream, ONI_STREAM_PROPERTY_HORIZONTAL_FOV),
                                 device->property<float>(stream, ONI_STREAM_PROPERTY_VERTICAL_FOV)};
  };
  const auto mode = device->property<OniVideoMode>(colour, ONI_STREAM_PROPERTY_VIDEO_MODE);
  const bool is_fine = device->property<OniVideoMode>(depth, ONI_STREAM_PROPERTY_VIDEO_MODE).pixelFormat ==
                       ONI_PIXEL_FORMAT_DEPTH_100_UM;
  return {input.is_mono ? Sensor::mono : Sensor::rgbd,
          openni_calibration(input, mode.resolutionX, mode.resolutionY,
                             field_of_view_rad(field_of_view_rad(colour)[0] > 0 ? colour : depth),
                             is_fine ? 10000 : 1000, warnings),
          [device] { return device->capture(); }};
}

}  // namespace plumbline

#else

plumbline::LiveCamera plumbline::open_openni_camera(const std::string& /*uri*/, const Input& /*input*/,
                                                    Warnings& /*warnings*/) {
  throw Error("this build has no OpenNI2 cameras. Install libopenni2-dev, and build again");
}

#endif
