// Geiger et al., "Vision meets Robotics: The KITTI Dataset", 2013. Cameras 0 and 1 are grey, 2 and 3 in colour.
#include <fmt/format.h>

#include "recordings/calibration/camera_info.h"
#include "recordings/calibration/readers.h"

namespace plumbline {
namespace {

struct KittiCamera {
  Camera camera;
  SE3 from_first;  // From the frame of camera 0, rectified if this one is.
};

SE3 kitti_transform(const Section& file, const std::string& suffix) {
  return {file.rotation("R" + suffix), file.vector("T" + suffix)};
}

// A projection is K [I | t].
KittiCamera rectified_kitti_camera(const Section& file, const std::string& key, std::array<int, 2> size) {
  const std::vector<double> p = file.numbers(key, 12, 12, "the 12 numbers of a projection matrix");
  const Camera camera{size[0], size[1], p[0], p[5], p[2], p[6]};
  const Vector3 shift((p[3] - camera.cx * p[11]) / camera.fx, (p[7] - camera.cy * p[11]) / camera.fy, p[11]);
  return {camera, {Matrix3::Identity(), shift}};
}

KittiCamera raw_kitti_camera(const Section& file, const std::string& suffix) {
  const auto [width, height] = file.size("S" + suffix);
  const std::vector<double> k = file.numbers("K" + suffix, 9, 9, "the 9 numbers of a camera matrix");
  Camera camera{width, height, k[0], k[4], k[2], k[5]};
  set_lens(camera, "radtan", file.numbers("D" + suffix, 5, 5, "k1, k2, p1, p2 and k3"), file.file());
  return {camera, kitti_transform(file, suffix)};
}

// Returns the transform from camera 0 as it is mounted to the left camera of the images.
SE3 read_kitti_cameras(const Section& file, const ImageHints& images, Calibration& calibration) {
  const bool is_odometry = !file.has("P_rect_00");
  const bool is_raw = !is_odometry && file.has("S_00") && file.size("S_00") == std::array{images.width, images.height};
  const int first = (images.is_colour && (!is_odometry || file.has("P2"))) || (is_odometry && !file.has("P0")) ? 2 : 0;
  const auto read = [&](int index) {
    const std::string suffix = fmt::format("_0{}", index);
    if (is_odometry) return rectified_kitti_camera(file, fmt::format("P{}", index), {images.width, images.height});
    return is_raw ? raw_kitti_camera(file, suffix)
                  : rectified_kitti_camera(file, "P_rect" + suffix, file.size("S_rect" + suffix));
  };
  const KittiCamera left = read(first);
  calibration.camera = left.camera;
  if (images.sensor != Sensor::mono) {
    const KittiCamera right = read(first + 1);
    SE3 left_from_right = left.from_first * right.from_first.inverse();
    // Rectified images have their rows in line, whatever small shifts the colour cameras' matrices have besides.
    if (!is_raw) left_from_right.translation.tail<2>().setZero();
    calibration.right = right.camera;
    calibration.left_from_right = to_pose(left_from_right);
  }
  return is_raw || is_odometry ? left.from_first : left.from_first * SE3{file.rotation("R_rect_00")};
}

bool holds_kitti_cameras(const Section& file) { return file.has("P0") || file.has("P2") || file.has("P_rect_00"); }

}  // namespace

bool is_kitti_calibration(const Section& file) {
  return holds_kitti_cameras(file) || (file.has("calib_time") && file.has("R"));
}

void read_kitti_calibrations(const std::vector<Section>& files, const ImageHints& images, Calibration& calibration) {
  std::optional<SE3> left_from_first, first_from_laser, laser_from_imu;
  for (const Section& file : files) {
    if (holds_kitti_cameras(file)) {
      left_from_first = read_kitti_cameras(file, images, calibration);
    } else {
      // The laser scanner and the IMU both have z up, and the camera has y down.
      const SE3 transform = kitti_transform(file, "");
      (transform.rotation(2, 2) > 0.5 ? laser_from_imu : first_from_laser) = transform;
    }
  }
  if (left_from_first && first_from_laser && laser_from_imu) {
    calibration.body_from_camera = to_pose((*left_from_first * *first_from_laser * *laser_from_imu).inverse());
  }
}

}  // namespace plumbline
