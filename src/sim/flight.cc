#include "sim/flight.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <sstream>

#include "base/timing.h"
#include "io/input_file.h"
#include "plumbline/error.h"
#include "recordings/imu_log.h"
#include "recordings/trajectory_file.h"
#include "sim/scenes/builder.h"

namespace plumbline {
namespace {

SE3 pose_on_path(const Trajectory& path, std::int64_t time_ns) {
  const auto after = std::ranges::lower_bound(path.begin() + 1, path.end() - 1, time_ns, {}, &StampedPose::time_ns);
  const double share = to_seconds(time_ns - after[-1].time_ns) / to_seconds(after->time_ns - after[-1].time_ns);
  const SE3 start = to_se3(after[-1].world_from_camera);
  return start * SE3::exp(share * (start.inverse() * to_se3(after->world_from_camera)).log());
}

// Walls beyond the path, and crates wherever they leave it room.
std::vector<Solid> build_hall(const Trajectory& path, std::uint64_t seed) {
  constexpr double clearance_m = 0.8, floor_per_crate_m2 = 5;
  constexpr int max_crates = 100;
  Eigen::AlignedBox3d bounds;
  for (const StampedPose& pose : path) bounds.extend(Vector3(pose.world_from_camera.translation.data()));
  const Vector3 size = bounds.sizes() + Vector3(4, 4, 2);
  const Vector3 floor_centre(bounds.center().x(), bounds.center().y(), bounds.min().z() - clearance_m);

  Random random(seed);
  const double scale = std::max(1.0, std::sqrt(size.head<2>().norm() / 12));
  const auto material = [&] { return random_material(random, scale); };
  SceneBuilder b;
  const Material floor = material(), ceiling = material();
  b.shell(size, floor, ceiling, {material(), material(), material(), material()});
  for (int i = 0; i < std::min<double>(max_crates, size.x() * size.y() / floor_per_crate_m2); ++i) {
    const Vector3 foot{size.x() * random.uniform(-0.5, 0.5), size.y() * random.uniform(-0.5, 0.5), 0};
    const Vector3 half{random.uniform(0.2, 0.6), random.uniform(0.2, 0.6), 0};
    const Eigen::AlignedBox3d crate(foot - half, foot + half + Vector3(0, 0, size.z() * random.uniform(0.1, 0.8)));
    const bool is_in_the_way = std::ranges::any_of(path, [&](const StampedPose& pose) {
      return crate.exteriorDistance(Vector3(pose.world_from_camera.translation.data()) - floor_centre) < clearance_m;
    });
    if (is_in_the_way) continue;
    b.begin();
    b.box(crate.min(), crate.max(), random_material(random, scale / 2));
  }
  std::vector<Solid> solids = b.finish();
  for (Solid& solid : solids) {
    solid.world_from_solid.translation += floor_centre;
    solid.material.seed = static_cast<std::uint32_t>(random.bits());
  }
  return solids;
}

}  // namespace

Rig euroc_rig() {
  const auto mounted = [](const std::array<double, 12>& rows) {
    const Matrix<3, 4> matrix = Matrix<4, 3>(rows.data()).transpose();
    return SE3{matrix.leftCols<3>(), matrix.col(3)}.normalized();
  };
  const SE3 body_from_left = mounted({0.0148655430, -0.9998809297, 0.0041402968, -0.0216401455,  //
                                      0.9995572490, 0.0149672133, 0.0257155299, -0.0646769868,   //
                                      -0.0257744367, 0.0037561884, 0.9996607272, 0.0098107306});
  const SE3 body_from_right = mounted({0.0125552671, -0.9997550997, 0.0182237715, -0.0198435580,  //
                                       0.9995987812, 0.0130119052, 0.0251588363, 0.0453689425,    //
                                       -0.0253898009, 0.0179005838, 0.9995173471, 0.0078621245});
  const Camera left{752, 480, 458.654, 457.296, 367.215, 248.375, {-0.28340811, 0.07395907, 1.9359e-4, 1.7619e-5}};
  const Camera right{752, 480, 457.587, 456.134, 379.999, 255.238, {-0.28368365, 0.07451284, -1.0473e-4, -3.5559e-5}};
  return {.camera = left,
          .right = RightCamera{right, to_pose(body_from_left.inverse() * body_from_right)},
          .imu = Imu{to_pose(body_from_left), 0, 1.6968e-4, 1.9393e-5, 2e-3, 3e-3}};
}

Simulator simulate_flight(const std::filesystem::path& folder, bool noise, std::uint64_t seed, Warnings& warnings) {
  SimulatedSensor sensor{euroc_rig(), noise, seed};
  const Trajectory path = read_trajectory(folder / "groundtruth.csv", warnings);
  sensor.imu_log = read_imu_log(folder / "imu.csv", warnings);
  std::istringstream lines(read_text(folder / "cam_times.txt"));
  std::set<std::int64_t> times_ns;
  for (std::string line; std::getline(lines, line);) times_ns.insert(std::strtoll(line.c_str(), nullptr, 10));
  sensor.frame_times_ns.assign(times_ns.upper_bound(std::max<std::int64_t>(path.front().time_ns - 1, 0)),
                               times_ns.upper_bound(std::max<std::int64_t>(path.back().time_ns, 0)));
  if (sensor.frame_times_ns.size() < 2)
    throw Error(fmt::format("in {}, fewer than two times of cam_times.txt, in nanoseconds, lie within groundtruth.csv",
                            folder.string()));

  const auto world_from_camera = [path, start_ns = sensor.frame_times_ns.front(),
                                  body_from_camera = to_se3(sensor.rig.imu->body_from_camera)](double time_s) {
    return pose_on_path(path, start_ns + to_nanoseconds(time_s)) * body_from_camera;
  };
  return Simulator({build_hall(path, seed), world_from_camera, static_cast<int>(sensor.frame_times_ns.size())}, sensor);
}

}  // namespace plumbline
