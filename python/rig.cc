#include <fmt/format.h>

#include <algorithm>

#include "binding.h"
#include "geometry/se3.h"
#include "recordings/calibration/camera_info.h"
#include "recordings/calibration/plausibility.h"

namespace plumbline {
namespace {

// Eight coefficients make a pinhole's lens rational, as they do in OpenCV.
Camera with_lens(Camera camera, const ArrayLike& distortion, LensModel lens) {
  set_lens(camera, "plumb_bob", numbers_from(distortion, "distortion", {-1}), "distortion");
  if (lens != LensModel::radial_tangential) camera.lens = lens;
  return camera;
}

void bind_camera(nb::module_& module) {
  nb::enum_<LensModel>(module, "LensModel", "All are as OpenCV defines them.")
      .value("RADIAL_TANGENTIAL", LensModel::radial_tangential, "k1, k2, p1, p2, k3.")
      .value("FISHEYE", LensModel::fisheye, "Kannala-Brandt, also called equidistant: k1, k2, k3, k4.")
      .value("RATIONAL", LensModel::rational, "k1, k2, p1, p2, k3, and k4, k5, k6 in the denominator.");
  nb::class_<Camera>(module, "Camera", "Intrinsics. The centre of the top left pixel is (0, 0).")
      .def(
          "__init__",
          [](Camera* self, int width, int height, double fx, double fy, double cx, double cy,
             const ArrayLike& distortion,
             LensModel lens) { new (self) Camera(with_lens({width, height, fx, fy, cx, cy}, distortion, lens)); },
          "width"_a, "height"_a, "fx"_a, "fy"_a, "cx"_a, "cy"_a, "distortion"_a = nb::tuple(),
          "lens"_a = LensModel::radial_tangential)
      .def_rw("width", &Camera::width)
      .def_rw("height", &Camera::height)
      .def_rw("fx", &Camera::fx)
      .def_rw("fy", &Camera::fy)
      .def_rw("cx", &Camera::cx)
      .def_rw("cy", &Camera::cy)
      .def_rw("distortion", &Camera::distortion)
      .def_rw("lens", &Camera::lens)
      .def_rw("denominator", &Camera::denominator, "k4, k5 and k6 of a rational lens.")
      .def("__repr__", [](const Camera& self) {
        const std::string more =
            self.lens == LensModel::rational ? fmt::format(", {}", fmt::join(self.denominator, ", ")) : "";
        return fmt::format("Camera({}, {}, {}, {}, {}, {}, ({}{}){})", self.width, self.height, self.fx, self.fy,
                           self.cx, self.cy, fmt::join(self.distortion, ", "), more,
                           self.lens == LensModel::fisheye ? ", LensModel.FISHEYE" : "");
      });
}

template <class Owner>
void def_pose(nb::class_<Owner>& owner, const char* name, Pose Owner::* member) {
  owner.def_prop_rw(
      name, as_matrix(member),
      [member, name](Owner& self, const ArrayLike& value) { self.*member = pose_from(value, name); }, own_array,
      "A copy: to change it, assign a whole matrix.");
}

void bind_rig_parts(nb::module_& module) {
  nb::class_<RightCamera> right(module, "RightCamera", "The second camera of a stereo rig, rectified or not.");
  right
      .def(
          "__init__",
          [](RightCamera* self, const Camera& camera, const ArrayLike& left_from_right) {
            new (self) RightCamera{camera, pose_from(left_from_right, "left_from_right")};
          },
          "camera"_a, "left_from_right"_a)
      .def_rw("camera", &RightCamera::camera);
  def_pose(right, "left_from_right", &RightCamera::left_from_right);

  nb::class_<Imu> imu(module, "Imu", "Its axes are the body's. The noise is as Kalibr gives it.");
  imu.def(
         "__init__",
         [](Imu* self, const ArrayLike& body_from_camera) {
           new (self) Imu{pose_from(body_from_camera, "body_from_camera")};
         },
         "body_from_camera"_a, "With a consumer sensor's noise.")
      .def_rw("time_offset_s", &Imu::time_offset_s,
              "An image with the stamp t was taken at t + this on the IMU's clock.")
      .def_rw("gyroscope_noise_density", &Imu::gyroscope_noise_density)
      .def_rw("gyroscope_random_walk", &Imu::gyroscope_random_walk)
      .def_rw("accelerometer_noise_density", &Imu::accelerometer_noise_density)
      .def_rw("accelerometer_random_walk", &Imu::accelerometer_random_walk);
  def_pose(imu, "body_from_camera", &Imu::body_from_camera);

  nb::class_<Base> base(module, "Base", "A wheeled robot: x forward and z up, from a point on the floor.");
  base.def(
      "__init__",
      [](Base* self, const ArrayLike& base_from_camera) {
        new (self) Base{pose_from(base_from_camera, "base_from_camera")};
      },
      "base_from_camera"_a);
  def_pose(base, "base_from_camera", &Base::base_from_camera);
}

void bind_mask(nb::module_& module) {
  nb::class_<Mask>(module, "Mask", "The pixels of a camera that count. An empty mask ignores nothing.")
      .def(nb::init<>())
      .def(
          "__init__",
          [](Mask* self, const ArrayLike& pixels) {
            const std::vector<double> values = numbers_from(pixels, "pixels", {-1, -1});
            const auto height = static_cast<int>(nb::len(pixels));
            Mask mask{static_cast<int>(values.size()) / std::max(height, 1), height};
            for (const double value : values) mask.pixels.push_back(value != 0 ? 1 : 0);
            new (self) Mask(std::move(mask));
          },
          "pixels"_a, "From (height, width) numbers. Where they are zero, the image is ignored.")
      .def_static("load", &Mask::load, "file"_a, "Reads an image file, whose black pixels are ignored.")
      .def_ro("width", &Mask::width)
      .def_ro("height", &Mask::height);
}

CameraInfo camera_info_from(nb::handle message, const char* name, bool is_rectified) {
  CameraInfo info{.place = name,
                  .width = nb::cast<int>(message.attr("width")),
                  .height = nb::cast<int>(message.attr("height")),
                  .distortion_model = nb::cast<std::string>(message.attr("distortion_model")),
                  .distortion = numbers_from(message.attr("d"), "d", {-1}),
                  .is_rectified = is_rectified};
  std::ranges::copy(numbers_from(message.attr("k"), "k", {9}), info.camera_matrix.begin());
  std::ranges::copy(numbers_from(message.attr("r"), "r", {9}), info.rectified_from_raw.begin());
  std::ranges::copy(numbers_from(message.attr("p"), "p", {12}), info.projection.begin());
  const auto count = [](nb::handle owner, const char* key) {
    return nb::cast<int>(nb::getattr(owner, key, nb::int_(0)));
  };
  const nb::object region = nb::getattr(message, "roi", nb::none());
  info.narrow_to(
      {count(region, "x_offset"), count(region, "y_offset"), count(region, "width"), count(region, "height")},
      {count(message, "binning_x"), count(message, "binning_y")});
  return info;
}

// Also names what is doubtful in the rig itself.
Rig with_warnings(const Calibration& calibration, const Rig& rig) {
  Warnings warnings;
  name_doubts(calibration, rig, warnings);
  for (const std::string& warning : warnings.messages())
    nb::module_::import_("warnings").attr("warn")(to_text(warning));
  return rig;
}

Rig load_rig(const std::vector<std::filesystem::path>& files, bool rectified, bool mono) {
  if (files.empty()) throw Error("no calibration file was given");
  Calibration calibration;
  calibration.read(files, {.sensor = mono ? std::optional(Sensor::mono) : std::nullopt, .is_rectified = rectified});
  return with_warnings(calibration, calibration.rig(mono ? Sensor::mono : calibration.sensor()));
}

Rig rig_from_ros(nb::handle left_message, nb::handle right_message, bool rectified,
                 const std::optional<ArrayLike>& left_from_right, const std::optional<ArrayLike>& body_from_frame,
                 const std::optional<ArrayLike>& base_from_frame) {
  const CameraInfo left = camera_info_from(left_message, "camera_info", rectified);
  Rig rig{left.camera()};
  Calibration calibration;
  if (body_from_frame)
    rig.imu = Imu{to_pose(to_se3(pose_from(*body_from_frame, "body_from_frame")) * to_se3(left.frame_from_camera()))};
  if (base_from_frame)
    rig.base = Base{to_pose(to_se3(pose_from(*base_from_frame, "base_from_frame")) * to_se3(left.frame_from_camera()))};
  if (!right_message.is_none()) {
    const CameraInfo right = camera_info_from(right_message, "the right camera_info", rectified);
    const std::optional<Pose> pose =
        left_from_right_of(left, right, pose_if_given(left_from_right, "left_from_right"), calibration.doubts);
    if (!pose) throw Error("the right camera_info has no baseline in P, and no transform gives one");
    rig.right = {right.camera(), *pose};
  }
  rig.validate();
  return with_warnings(calibration, rig);
}

}  // namespace

void bind_rig(nb::module_& module) {
  using Path = std::filesystem::path;
  bind_camera(module);
  bind_rig_parts(module);
  bind_mask(module);
  nb::class_<Rig>(module, "Rig",
                  "A stereo rig if it has a right camera, a single camera if it `is_mono`, or else RGB-D.")
      .def(nb::init<Camera, double, std::optional<RightCamera>, std::optional<Imu>>(), "camera"_a,
           "depth_units_per_m"_a = 1000.0, "right"_a = nb::none(), "imu"_a = nb::none())
      .def_static("load", load_rig, "files"_a, nb::kw_only(), "rectified"_a = false, "mono"_a = false,
                  "Reads calibration files. Of two values, the later one counts. A warning names what is doubtful.\n"
                  "`rectified` says that the images are as the P of a ROS file describes them, and `mono` that the\n"
                  "colour or left camera is used alone.")
      .def_static(
          "load", [](const Path& file, bool rectified, bool mono) { return load_rig({file}, rectified, mono); },
          "file"_a, nb::kw_only(), "rectified"_a = false, "mono"_a = false)
      .def_static(
          "guess",
          [](int width, int height) {
            return Rig{.camera = guess_camera(width, height), .is_mono = true, .is_lens_guessed = true};
          },
          "width"_a, "height"_a, "A single camera without a calibration. Its lens is estimated as it moves.")
      .def_static("from_ros", rig_from_ros, "camera_info"_a, "right_camera_info"_a = nb::none(), nb::kw_only(),
                  "rectified"_a = false, "left_from_right"_a = nb::none(), "body_from_frame"_a = nb::none(),
                  "base_from_frame"_a = nb::none(),
                  "From ROS 2 CameraInfo messages. The transform between the two optical frames completes P,\n"
                  "and a warning says where the two contradict each other. That from the optical frame to an IMU's\n"
                  "gives the rig this IMU, and that to a wheeled robot's frame this base.")
      .def_rw("camera", &Rig::camera, "The colour or left camera. Every reported pose is this camera's.")
      .def_rw("depth_units_per_m", &Rig::depth_units_per_m, "The value of one metre in a 16-bit depth image.")
      .def_rw("right", &Rig::right)
      .def_rw("imu", &Rig::imu)
      .def_rw("base", &Rig::base)
      .def_rw("readout_s", &Rig::readout_s, "From a rolling shutter's top row to its bottom one, as far as known.")
      .def_rw("mask", &Rig::mask, "Hides the robot's own body, say, from tracking and from every map.")
      .def_rw("right_mask", &Rig::right_mask)
      .def_rw("is_mono", &Rig::is_mono, "One camera and no depth. A frame's other images are ignored.")
      .def_rw("is_lens_guessed", &Rig::is_lens_guessed, "That camera's focal length and k1 are to be estimated.")
      .def("corrected", &Rig::corrected, "found"_a, "The same rig with what a run has found out about it.")
      .def("save", &Rig::save, "file"_a, "Writes a file that `load` reads. It does not hold the masks.")
      .def("validate", &Rig::validate, "Raises an InputError for a value that no real sensor can have.");
}

}  // namespace plumbline
