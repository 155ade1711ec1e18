#include "recordings/calibration/camera_info.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "io/yaml_section.h"
#include "plumbline/error.h"

namespace plumbline {
namespace {

// A mounting that was drawn and one that was calibrated agree this well.
constexpr double max_baseline_difference = 0.05;
constexpr double min_baseline_cosine = 0.9;

SE3 rectification_of(const CameraInfo& info) {
  const Matrix3 rotation = Matrix3(info.rectified_from_raw.data()).transpose();
  return {rotation.isZero() ? Matrix3::Identity() : rotation};
}

// Where the right rectified camera sits, as seen from the left one. A projection has Tx = -fx times the baseline.
Vector3 shift_between(const CameraInfo& left, const CameraInfo& right) {
  const auto place = [](const std::array<double, 12>& p) { return Vector3(-p[3] / p[0], -p[7] / p[5], 0); };
  const Vector3 shift = place(right.projection) - place(left.projection);
  return shift.allFinite() ? shift : Vector3::Zero();
}

}  // namespace

void set_lens(Camera& camera, std::string_view model, std::span<const double> coefficients, std::string_view place) {
  const std::string name = to_lower(model);
  const bool is_fisheye =
      name.starts_with("equid") || name == "equi" || name == "fisheye" || name.starts_with("kannala");
  const bool is_radial = name.starts_with("radial") || name == "radtan" || name == "plumb_bob" || name.empty() ||
                         name.starts_with("rational") || name.ends_with("brown conrady");
  if (name == "none") return;
  if (!is_fisheye && !is_radial) {
    throw Error(fmt::format(
        "{}: the distortion model '{}' is not supported; expected radial-tangential (plumb_bob), rational_polynomial, "
        "equidistant or none",
        place, model));
  }
  const std::size_t count = is_fisheye ? 4 : 8;
  const std::span kept = coefficients.first(std::min(count, coefficients.size()));
  if (std::ranges::any_of(coefficients.subspan(kept.size()), [](double value) { return value != 0; })) {
    throw Error(
        fmt::format("{}: the distortion model '{}' with {} coefficients is not supported; at most {} are. Use the "
                    "rectified images, or calibrate with fewer",
                    place, model, coefficients.size(), count));
  }
  std::array<double, 8> k{};
  std::ranges::copy(kept, k.begin());
  camera.distortion = {k[0], k[1], k[2], k[3], k[4]};
  camera.denominator = {k[5], k[6], k[7]};
  camera.lens = is_fisheye                                      ? LensModel::fisheye
                : camera.denominator != std::array<double, 3>{} ? LensModel::rational
                                                                : LensModel::radial_tangential;
}

void set_named_lens(Camera& camera, LensModel model, const Section& keys) {
  const bool is_fisheye = model == LensModel::fisheye;
  std::vector<double> coefficients;
  for (const char* name :
       is_fisheye ? std::vector{"k1", "k2", "k3", "k4"} : std::vector{"k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6"}) {
    coefficients.push_back(keys.number_or(name, 0));
  }
  set_lens(camera, is_fisheye ? "fisheye" : "rational", coefficients, keys.file());
}

bool is_opencv_fisheye(const Section& file) {
  const YamlEntry* const flag = file.find("fisheye_model");
  return flag != nullptr && to_lower(flag->value) != "false" && parse_real(flag->value) != 0.0;
}

void CameraInfo::narrow_to(std::array<int, 4> left_top_width_height, std::array<int, 2> binning) {
  const bool is_cropped = left_top_width_height[2] > 0 && left_top_width_height[3] > 0;
  for (const std::size_t axis : {0, 1}) {
    int& size = axis == 0 ? width : height;
    const int bin = std::max(binning[axis], 1), offset = is_cropped ? left_top_width_height[axis] : 0;
    if (!is_cropped && bin == 1) continue;
    size = (is_cropped ? left_top_width_height[2 + axis] : size) / bin;
    for (const std::span row :
         {std::span(camera_matrix).subspan(3 * axis, 3), std::span(projection).subspan(4 * axis, 4)}) {
      for (double& value : row) value /= bin;
      row[2] += (0.5 - offset) / bin - 0.5;
    }
  }
}

Camera CameraInfo::camera() const {
  if (is_rectified && projection[0] != 0)
    return {width, height, projection[0], projection[5], projection[2], projection[6]};
  Camera raw{width, height, camera_matrix[0], camera_matrix[4], camera_matrix[2], camera_matrix[5]};
  if (!is_rectified) set_lens(raw, distortion_model, distortion, place);
  return raw;
}

Pose CameraInfo::frame_from_camera() const {
  return is_rectified ? to_pose(rectification_of(*this).inverse().normalized()) : Pose();
}

std::optional<Pose> left_from_right_of(const CameraInfo& left, const CameraInfo& right,
                                       const std::optional<Pose>& between_frames, std::vector<std::string>& doubts) {
  std::optional<SE3> mounted;
  if (between_frames && !to_se3(*between_frames).translation.isZero())
    mounted = to_se3(left.frame_from_camera()).inverse() * to_se3(*between_frames) * to_se3(right.frame_from_camera());
  Vector3 shift = shift_between(left, right);
  if (shift.isZero()) return mounted ? std::optional(to_pose(*mounted)) : std::nullopt;

  if (shift.x() < -std::abs(shift.y()) && !(mounted && mounted->translation.normalized().x() < -min_baseline_cosine)) {
    shift = -shift;
    doubts.push_back(fmt::format(
        "{} has the baseline in P with the other sign or on the other side than ROS defines; it is taken as {:.4g} m, "
        "with the right camera on the right",
        (left.projection[3] != 0 ? left : right).place, shift.norm()));
  }
  const auto turn = [](const CameraInfo& info) { return info.is_rectified ? SE3() : rectification_of(info); };
  const SE3 projected = (turn(left).inverse() * SE3{Matrix3::Identity(), shift} * turn(right)).normalized();
  if (!mounted) return to_pose(projected);

  const double mounted_m = mounted->translation.norm();
  if (std::abs(shift.norm() / mounted_m - 1) > max_baseline_difference) {
    doubts.push_back(fmt::format(
        "the baseline is {:.4g} m by the P of {}, but {:.4g} m by the static transforms. The first is used, and sets "
        "the scale of the map. If it is the wrong one, add a calibration file with `Stereo.b: {:.4g}`",
        shift.norm(), right.place, mounted_m, mounted_m));
    return to_pose(projected);
  }
  // No two raw cameras are parallel. A driver that leaves both rotations out has the truth only in its transforms.
  const bool lacks_rotation = !left.is_rectified && !right.is_rectified && projected.rotation.isIdentity(1e-9);
  const bool is_optical = mounted->translation.normalized().dot(shift.normalized()) > min_baseline_cosine;
  return to_pose(lacks_rotation && is_optical ? *mounted : projected);
}

}  // namespace plumbline
