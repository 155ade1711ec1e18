#include "sim/recording_writer.h"

#include <fmt/format.h>

#include <algorithm>
#include <limits>

#include "base/timing.h"
#include "io/atomic_file.h"
#include "io/image_file.h"
#include "io/timestamp.h"
#include "plumbline/error.h"
#include "plumbline/files.h"
#include "recordings/calibration.h"
#include "recordings/imu_calibration.h"
#include "recordings/imu_log.h"
#include "recordings/odometry_log.h"
#include "sim/flight.h"
#include "sim/scenes.h"
#include "sim/simulator.h"

namespace plumbline {
namespace {

// A depth beyond what 16 bits can hold becomes a hole.
Image<std::uint16_t> to_units(const DepthImage& depth, double units_per_m) {
  Image<std::uint16_t> units(depth.width(), depth.height());
  std::ranges::transform(depth.pixels(), units.pixels().begin(), [&](float depth_m) {
    const double value = std::rint(depth_m * units_per_m);
    return static_cast<std::uint16_t>(value <= std::numeric_limits<std::uint16_t>::max() ? value : 0);
  });
  return units;
}

constexpr const char* edges_name = "edges.ply";

// A real recording has the same names as a simulated one, except for the true edges.
void refuse_real_recording(const std::filesystem::path& dir) {
  std::error_code error;
  if (exists(dir / edges_name, error)) return;
  for (const char* name :
       {"rgb", "rgb.txt", "depth", "depth.txt", "calib.yaml", "imu.csv", "odometry.txt", "mav0", "groundtruth.txt"}) {
    if (exists(dir / name, error)) {
      throw Error(fmt::format("{} is not from a simulation, and would be overwritten. Choose another folder.",
                              (dir / name).string()));
    }
  }
}

void write_edges(const std::filesystem::path& file, const Scene& scene) {
  std::vector<MapLine> lines;
  for (const Segment3& edge : true_edges(scene)) {
    MapLine& line = lines.emplace_back(MapLine{.rgb = {128, 128, 128}});
    Vector3f::Map(line.start.data()) = edge.start.cast<float>();
    Vector3f::Map(line.end.data()) = edge.end.cast<float>();
  }
  write_ply(file, lines);
}

void write_image_list(const std::filesystem::path& dir, const std::string& folder, const Trajectory& frames) {
  std::string text = "# timestamp filename\n";
  for (const StampedPose& frame : frames)
    text += fmt::format("{0} {1}/{0}.png\n", format_seconds(frame.time_ns), folder);
  write_file(dir / (folder + ".txt"), text);
}

// How the files of one kind of recording are written: before the first frame, for each frame, and after the last.
struct Layout {
  const char* imu_log;
  void (*begin)(const std::filesystem::path& dir, const Rig& rig, double fps);
  void (*add)(const std::filesystem::path& dir, const Simulator& simulator, int index);
  void (*end)(const std::filesystem::path& dir, const Trajectory& frames);
};

constexpr Layout tum_layout{"imu.csv",
                            [](const std::filesystem::path& dir, const Rig& rig, double fps) {
                              for (const char* folder : {"rgb", "depth", "objects"}) create_folder(dir / folder);
                              write_calibration(dir / "calib.yaml", rig, fps);
                            },
                            [](const std::filesystem::path& dir, const Simulator& simulator, int index) {
                              const Rendering rendering = simulator.render(index);
                              const std::string name = format_seconds(simulator.frame_time_ns(index)) + ".png";
                              write_png(dir / "rgb" / name, rendering.colour);
                              write_png(dir / "depth" / name,
                                        to_units(rendering.depth, simulator.rig().depth_units_per_m));
                              write_png(dir / "objects" / name, rendering.objects);
                            },
                            [](const std::filesystem::path& dir, const Trajectory& frames) {
                              write_image_list(dir, "depth", frames);
                              write_image_list(dir, "rgb", frames);
                            }};

// The body's frame is the IMU's, or without one the left camera's.
constexpr Layout euroc_layout{"mav0/imu0/data.csv",
                              [](const std::filesystem::path& dir, const Rig& rig, double fps) {
                                for (const char* folder : {"mav0/cam0/data", "mav0/cam1/data"})
                                  create_folder(dir / folder);
                                const RightCamera& right = rig.right.value();
                                const Pose body_from_left = rig.imu ? rig.imu->body_from_camera : Pose{};
                                write_sensor_yaml(dir / "mav0/cam0/sensor.yaml", rig.camera, body_from_left, fps);
                                write_sensor_yaml(dir / "mav0/cam1/sensor.yaml", right.camera,
                                                  to_pose(to_se3(body_from_left) * to_se3(right.left_from_right)), fps);
                                if (!rig.imu) return;
                                create_folder(dir / "mav0/imu0");
                                write_file(dir / "mav0/imu0/sensor.yaml", imu_sensor_yaml(*rig.imu));
                              },
                              [](const std::filesystem::path& dir, const Simulator& simulator, int index) {
                                const std::string name = fmt::format("{}.png", simulator.frame_time_ns(index));
                                write_png(dir / "mav0/cam0/data" / name, simulator.render(index).colour);
                                write_png(dir / "mav0/cam1/data" / name, simulator.render_right(index));
                              },
                              [](const std::filesystem::path& dir, const Trajectory& frames) {
                                std::string text = "#timestamp [ns],filename\n";
                                for (const StampedPose& frame : frames)
                                  text += fmt::format("{0},{0}.png\n", frame.time_ns);
                                for (const char* list : {"mav0/cam1/data.csv", "mav0/cam0/data.csv"})
                                  write_file(dir / list, text);
                              }};

Rig rig_for(SensorKind sensor, const Scene& scene) {
  if (sensor == SensorKind::rgbd) return simulated_rig();
  return simulated_stereo_rig(sensor == SensorKind::fisheye ? LensModel::fisheye : LensModel::radial_tangential,
                              scene.stereo_baseline_m);
}

Simulator make_simulator(const SimulationOptions& options, Warnings& warnings) {
  if (!options.motion.empty() && !options.mishaps.empty()) throw Error("a real flight takes no --mishap");
  if (!options.motion.empty() && options.wheels) throw Error("a real flight takes no --wheels");
  if (!options.motion.empty()) return simulate_flight(options.motion, options.noise, options.seed, warnings);
  Scene scene = make_scene(options.scene, options.seed);
  Rig rig = rig_for(options.sensor, scene);
  if (options.imu) rig.imu = simulated_imu();
  if (options.wheels) rig.base = put_on_wheels(scene);
  SimulatedSensor sensor{rig, options.noise, options.seed};
  for (const std::string& kind : options.mishaps) {
    sensor.mishaps.add(kind, options.frames > 0 ? options.frames : scene.frames, options.seed);
    if (kind.ends_with("right") && !rig.right) throw Error("the mishap " + kind + " needs --sensor stereo or fisheye");
    if ((kind.ends_with("imu") || kind == "false-turn") && !rig.imu) throw Error("the mishap " + kind + " needs --imu");
    if (kind.ends_with("wheels") && !rig.base) throw Error("the mishap " + kind + " needs --wheels");
  }
  return Simulator(scene, sensor);
}

}  // namespace

std::vector<std::string> write_simulation(const SimulationOptions& options, const std::filesystem::path& dir,
                                          const std::function<bool(int done, int total)>& keep_going) {
  if (options.frames < 0) {
    throw Error(
        fmt::format("Cannot simulate {} frames. Give a positive number, or 0 for the whole scene.", options.frames));
  }
  refuse_real_recording(dir);
  Warnings warnings;
  const Simulator simulator = make_simulator(options, warnings);
  const int whole = simulator.scene().frames;
  const bool is_cut = options.frames > 0 && (options.motion.empty() || options.frames < whole);
  const int total = is_cut ? options.frames : whole;
  const double duration_s = to_seconds(simulator.frame_time_ns(whole - 1) - simulator.frame_time_ns(0));
  const Layout& layout = simulator.rig().right ? euroc_layout : tum_layout;
  create_folder(dir);
  write_edges(dir / edges_name, simulator.scene());
  layout.begin(dir, simulator.rig(), std::max(1.0, std::round((whole - 1) / duration_s)));

  Trajectory truth;
  std::vector<ImuSample> imu;
  std::vector<OdometrySample> odometry;
  for (int index = 0; index < total; ++index) {
    layout.add(dir, simulator, index);
    truth.push_back({simulator.frame_time_ns(index), to_pose(simulator.world_from_camera(index))});
    std::ranges::copy(simulator.imu_samples(index), std::back_inserter(imu));
    std::ranges::copy(simulator.odometry_samples(index), std::back_inserter(odometry));
    if (keep_going && !keep_going(index + 1, total)) break;
  }
  write_trajectory(dir / "groundtruth.txt", truth);
  if (simulator.rig().imu) write_imu_log(dir / layout.imu_log, imu);
  if (simulator.rig().base) {
    write_odometry_file(dir / "odometry.txt", odometry);
    // EuRoC's own files have no place for a base.
    if (simulator.rig().right) write_calibration(dir / "calib.yaml", simulator.rig(), Simulator::frames_per_s);
  }
  layout.end(dir, truth);
  return warnings.messages();
}

}  // namespace plumbline
