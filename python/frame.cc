// Frames look into the caller's arrays, and arrays into a recording's frames.
#include <fmt/format.h>

#include "binding.h"
#include "io/raw_image.h"
#include "recordings/bag/compressed_image.h"

namespace plumbline {
namespace {

using PixelArray = nb::ndarray<nb::numpy, nb::ro>;
using HeldArrays = std::vector<nb::ndarray<nb::ro>>;

[[noreturn]] void refuse_image(const nb::object& array, const char* name, const char* expected) {
  throw nb::value_error(fmt::format("{} has the shape {} and the dtype {}; expected {}", name,
                                    nb::str(nb::handle(array.attr("shape"))).c_str(),
                                    nb::str(nb::handle(array.attr("dtype"))).c_str(), expected)
                            .c_str());
}

// Copies only what a view cannot describe: doubles, the other byte order, or pixels that are not side by side in rows.
ImageView view_of_array(const ArrayLike& value, const char* name, bool is_depth, bool is_bgr, HeldArrays& held) {
  const nb::module_ numpy = nb::module_::import_("numpy");
  nb::object array = numpy.attr("asarray")(value);
  const auto shape = nb::cast<std::vector<int>>(array.attr("shape"));
  const auto type = nb::cast<std::string>(array.attr("dtype").attr("name"));
  const int channels = shape.size() == 2 ? 1 : shape.size() == 3 ? shape[2] : 0;
  const bool is_float = type == "float32" || type == "float64";

  PixelFormat format = type == "uint8" ? PixelFormat::gray8 : PixelFormat::gray16;
  if (is_depth) {
    if (channels != 1 || (type != "uint16" && !is_float))
      refuse_image(array, name, "(height, width), as uint16 in the rig's units or as floats in metres");
    format = is_float ? PixelFormat::depth_float : PixelFormat::depth16;
  } else if (type == "uint8" && channels == 3) {
    format = is_bgr ? PixelFormat::bgr8 : PixelFormat::rgb8;
  } else if (type == "uint8" && channels == 4) {
    format = is_bgr ? PixelFormat::bgra8 : PixelFormat::rgba8;
  } else if (channels != 1 || (type != "uint8" && type != "uint16")) {
    refuse_image(array, name, "(height, width) as uint8 or uint16, or (height, width, 3 or 4) as uint8");
  }

  array = numpy.attr("asarray")(array, is_float ? "float32" : type);
  auto pixels = nb::cast<nb::ndarray<nb::ro>>(array);
  if (pixels.stride(1) != channels || (channels > 1 && pixels.stride(2) != 1) || pixels.stride(0) < shape[1] * channels)
    pixels = nb::cast<nb::ndarray<nb::ro>>(array.attr("copy")("C"));
  held.push_back(pixels);
  return {pixels.data(), shape[1], shape[0], pixels.stride(0) * pixels.itemsize(), format};
}

std::optional<PixelArray> array_of_view(const ImageView& view, nb::handle owner = {}) {
  using enum PixelFormat;
  if (view.data == nullptr) return std::nullopt;
  const PixelFormat format = view.format;
  const std::size_t channels = format == rgb8 || format == bgr8 ? 3 : format == rgba8 || format == bgra8 ? 4 : 1;
  const nb::dlpack::dtype type = format == depth_float                   ? nb::dtype<float>()
                                 : format == depth16 || format == gray16 ? nb::dtype<std::uint16_t>()
                                                                         : nb::dtype<std::uint8_t>();
  const std::size_t row = view.stride_bytes > 0 ? 8 * view.stride_bytes / type.bits : view.width * channels;
  const std::array<std::size_t, 3> shape{static_cast<std::size_t>(view.height), static_cast<std::size_t>(view.width),
                                         channels};
  const std::array<std::int64_t, 3> strides{static_cast<std::int64_t>(row), static_cast<std::int64_t>(channels), 1};
  return PixelArray(view.data, channels == 1 ? 2 : 3, shape.data(), owner, strides.data(), type);
}

void construct_frame(Frame* self, std::int64_t time_ns, const ArrayLike& image, const std::optional<ArrayLike>& depth,
                     const std::optional<ArrayLike>& right_image, std::optional<std::int64_t> depth_time_ns,
                     std::vector<ImuSample> imu, bool is_bgr, std::vector<OdometrySample> odometry) {
  if (depth && right_image) throw nb::value_error("a frame has either depth or right_image, and not both");
  const auto held = std::make_shared<HeldArrays>();
  Frame frame{.time_ns = time_ns, .depth_time_ns = depth_time_ns, .storage = held, .imu = std::move(imu)};
  frame.odometry = std::move(odometry);
  frame.image = view_of_array(image, "image", false, is_bgr, *held);
  if (depth) frame.depth = view_of_array(*depth, "depth", true, false, *held);
  if (right_image) frame.right_image = view_of_array(*right_image, "right_image", false, is_bgr, *held);
  new (self) Frame(std::move(frame));
}

PixelArray decode_ros_image(nb::handle message) {
  const auto data = nb::cast<nb::ndarray<const std::uint8_t, nb::c_contig>>(
      nb::module_::import_("numpy").attr("frombuffer")(message.attr("data"), "uint8"));
  const bool is_raw = nb::hasattr(message, "encoding");
  const auto encoding = nb::cast<std::string>(message.attr(is_raw ? "encoding" : "format"));
  RawImage raw{.encoding = encoding, .bytes = {reinterpret_cast<const char*>(data.data()), data.size()}};
  if (is_raw) {
    raw.width = nb::cast<std::uint32_t>(message.attr("width"));
    raw.height = nb::cast<std::uint32_t>(message.attr("height"));
    raw.is_big_endian = nb::cast<int>(nb::int_(message.attr("is_bigendian"))) != 0;
    raw.step_bytes = nb::cast<std::uint32_t>(message.attr("step"));
  }
  auto* const image = [&] {
    const nb::gil_scoped_release released;
    return new DecodedImage(is_raw ? decode_raw_image(raw) : decode_compressed_image(encoding, raw.bytes));
  }();
  const nb::capsule owner(image, [](void* pointer) noexcept { delete static_cast<DecodedImage*>(pointer); });
  return *array_of_view(image->view(), owner);
}

}  // namespace

void bind_frame(nb::module_& module) {
  nb::class_<ImuSample>(module, "ImuSample", "One reading in the IMU's axes, in rad/s and m/s². At rest it is 9.81 up.")
      .def(
          "__init__",
          [](ImuSample* self, std::int64_t time_ns, const ArrayLike& angular_velocity, const ArrayLike& acceleration) {
            new (self) ImuSample{time_ns, triple_from(angular_velocity, "angular_velocity"),
                                 triple_from(acceleration, "acceleration")};
          },
          "time_ns"_a, "angular_velocity"_a, "acceleration"_a)
      .def_ro("time_ns", &ImuSample::time_ns)
      .def_ro("angular_velocity", &ImuSample::angular_velocity)
      .def_ro("acceleration", &ImuSample::acceleration);

  nb::class_<OdometrySample>(module, "OdometrySample", "Where its wheels say that the base is, on the camera's clock.")
      .def(
          "__init__",
          [](OdometrySample* self, std::int64_t time_ns, const ArrayLike& odometry_from_base) {
            new (self) OdometrySample{time_ns, pose_from(odometry_from_base, "odometry_from_base")};
          },
          "time_ns"_a, "odometry_from_base"_a)
      .def_ro("time_ns", &OdometrySample::time_ns)
      .def_prop_ro("odometry_from_base", as_matrix(&OdometrySample::odometry_from_base), own_array);

  nb::class_<Frame>(module, "Frame", "What the rig saw at one instant. It shares the pixels of its arrays.")
      .def("__init__", construct_frame, "time_ns"_a, "image"_a, "depth"_a = nb::none(), nb::kw_only(),
           "right_image"_a = nb::none(), "depth_time_ns"_a = nb::none(), "imu"_a = nb::tuple(), "bgr"_a = false,
           "odometry"_a = nb::tuple(),
           "Images are grey, RGB or RGBA, or with `bgr` as OpenCV has them, and not undistorted.\n"
           "Depth is registered to the image: uint16 in the rig's units, or floats in metres.\n"
           "`imu` and `odometry` have the samples since those of the last frame.")
      .def_ro("time_ns", &Frame::time_ns)
      .def_ro("depth_time_ns", &Frame::depth_time_ns)
      .def_ro("imu", &Frame::imu)
      .def_ro("odometry", &Frame::odometry)
      .def_prop_ro("image", [](const Frame& self) { return array_of_view(self.image).value_or(PixelArray()); })
      .def_prop_ro("depth", [](const Frame& self) { return array_of_view(self.depth); })
      .def_prop_ro("right_image", [](const Frame& self) { return array_of_view(self.right_image); });

  module.def("decode_ros_image", decode_ros_image, "message"_a,
             "The pixels of a ROS Image or CompressedImage, as grey, RGB or depth.");
}

}  // namespace plumbline
