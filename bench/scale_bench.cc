// Memory, disk and time on a walk through every room of a square building, and back to the first.
//
//   build/scale_bench [FLOOR_M2 [MEMORY_MB [FOLDER]]]        (10000, 1000, and the temporary folder)
//
// The rooms are 5 m wide, of one shape, and all painted differently. The camera takes 320×240 at 10 Hz, and moves at
// 0.83 m/s while it looks from side to side. The dense map is the default octree of 1 cm, and follows the run as it
// would for a robot. All work is done on one thread. Times leave out the rendering, and memory does not.
#include <fmt/format.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cstdio>
#include <ctime>
#include <filesystem>
#include <fstream>
#include <numbers>
#include <set>

#include "base/pixels.h"
#include "eval/trajectory_error.h"
#include "plumbline/plumbline.h"
#include "sim/scenes/builder.h"
#include "sim/testing.h"
#include "system/shared_map.h"

namespace plumbline {
namespace {

constexpr double room_m = 5, height_m = 2.6, eye_m = 1.4;
constexpr int frames_per_room = 60;
constexpr int frame_step = 3;  // Of the simulator's 30 Hz.
constexpr int rooms_walked_again = 2;
constexpr int stretches = 10;

class Building {
 public:
  // To and fro along the rows, and home along the first column.
  explicit Building(int side) {
    for (int row = 0; row < side; ++row) {
      for (int i = 1; i < side; ++i) route_.emplace_back(row % 2 == 0 ? i : side - i, row);
    }
    for (int row = side - 1; row >= 0; --row) route_.emplace_back(0, row);
  }

  [[nodiscard]] int rooms() const { return static_cast<int>(route_.size()); }

  // The rooms that can be seen from one.
  [[nodiscard]] std::vector<Solid> around(int room) const {
    SceneBuilder builder;
    for (int offset = -1; offset <= 2; ++offset) add_room(builder, wrapped(room + offset));
    return builder.finish();
  }

  [[nodiscard]] SE3 walk(double time_s) const {
    const double rooms = time_s * Simulator::frames_per_s / (frame_step * frames_per_room);
    const Vector2 place = rounded(rooms), ahead = rounded(rooms + 0.3) - rounded(rooms - 0.3);
    const double yaw_rad = std::atan2(ahead.y(), ahead.x()) + 0.6 * std::sin(2 * std::numbers::pi * rooms);
    return hand_held(time_s, {place.x(), place.y(), eye_m}, yaw_rad, radians(-15));
  }

 private:
  [[nodiscard]] int wrapped(int room) const { return (room % rooms() + rooms()) % rooms(); }
  [[nodiscard]] Vector2 centre(int room) const { return room_m * route_[wrapped(room)].cast<double>(); }

  [[nodiscard]] Vector2 rounded(double rooms) const {
    constexpr int samples = 20;
    Vector2 sum = Vector2::Zero();
    for (int i = -samples; i <= samples; ++i) {
      const double at = rooms + 0.25 * i / samples, whole = std::floor(at);
      const auto room = static_cast<int>(whole);
      sum += centre(room) + (at - whole) * (centre(room + 1) - centre(room));
    }
    return sum / (2 * samples + 1);
  }

  void add_room(SceneBuilder& builder, int room) const {
    Random random(room + 2);
    const auto paint = [&](double scale) {
      Material material = random_material(random, scale);
      material.seed = static_cast<std::uint32_t>(random.bits());
      return material;
    };
    constexpr double half_m = room_m / 2;
    const Vector3 middle(centre(room).x(), centre(room).y(), 0);
    builder.begin(middle);
    builder.box({-half_m, -half_m, -0.1}, {half_m, half_m, 0}, paint(1));
    builder.box({-half_m, -half_m, height_m}, {half_m, half_m, height_m + 0.1}, paint(1));
    for (int wall = 0; wall < 4; ++wall) {
      const double yaw_deg = 90.0 * wall;
      const Vector3 outwards(std::sin(radians(yaw_deg)), -std::cos(radians(yaw_deg)), 0);
      const auto leads_to = [&](int other) { return (centre(other) - centre(room)).dot(outwards.head<2>()) > half_m; };
      const double half_door_m = leads_to(room - 1) || leads_to(room + 1) ? 0.7 : 0;
      builder.begin(middle + half_m * outwards, yaw_deg);
      for (const double side : {-1.0, 1.0}) {
        const auto [from_m, to_m] = std::minmax({side * half_door_m, side * half_m});
        builder.box({from_m, 0, 0}, {to_m, 0.05, height_m}, paint(1));
        const Vector3 corner{side * random.uniform(1.2, 1.8), random.uniform(0.3, 0.6), random.uniform(0.5, 1.8)};
        builder.box({corner.x() - 0.3, 0.05, 0}, corner + Vector3(0.3, 0, 0), paint(0.5));
      }
    }
  }

  std::vector<Eigen::Vector2i> route_;
};

// The squares of floor on which, or over which, some depth within the dense map's range has fallen.
class SeenFloor {
 public:
  void add(const Frame& frame, const Rig& rig, const SE3& world_from_camera) {
    constexpr int step_px = 16;
    constexpr double range_m = 4;
    const DepthImage depth = to_depth(frame.depth, rig.depth_units_per_m);
    const Pinhole pinhole(rig.camera);
    for (int y = step_px / 2; y < depth.height(); y += step_px) {
      for (int x = step_px / 2; x < depth.width(); x += step_px) {
        if (depth(x, y) <= 0 || depth(x, y) > range_m) continue;
        const Vector3 point = world_from_camera * pinhole.backproject(Vector2(x, y), depth(x, y)) / square_m;
        squares_.emplace(static_cast<int>(std::floor(point.x())), static_cast<int>(std::floor(point.y())));
      }
    }
  }

  [[nodiscard]] double area_m2() const { return square_m * square_m * static_cast<double>(squares_.size()); }

 private:
  static constexpr double square_m = 0.5;
  std::set<std::pair<int, int>> squares_;
};

double cpu_ms() {
  timespec now{};
  clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
  return 1e3 * now.tv_sec + 1e-6 * now.tv_nsec;
}

double resident_mb() {
  double all_pages = 0, resident_pages = 0;
  std::ifstream("/proc/self/statm") >> all_pages >> resident_pages;
  return resident_pages * static_cast<double>(sysconf(_SC_PAGESIZE)) / 1e6;
}

double peak_mb() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return 1024.0 * static_cast<double>(usage.ru_maxrss) / 1e6;
}

double folder_mb(const std::filesystem::path& folder) {
  double bytes = 0;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) bytes += static_cast<double>(entry.file_size());
  return bytes / 1e6;
}

double tiles_on_disk_mb(const DenseView& view) {
  SharedMap& map = SharedMap::behind(view);
  const auto guard = map.lock();
  return static_cast<double>(map.map().cache().disk_bytes()) / 1e6;
}

void measure(double floor_m2, int memory_mb, const std::filesystem::path& folder) {
  const int side = 2 * std::max(1, static_cast<int>(std::ceil(std::sqrt(floor_m2) / room_m / 2)));
  const Building building(side);
  const int frames = (building.rooms() + rooms_walked_again) * frames_per_room;
  Simulator simulator({.world_from_camera = [&](double time_s) { return building.walk(time_s); }},
                      {.rig = simulated_rig(320)});
  Options options{.threads = 1};
  options.memory_mb = memory_mb;
  Slam slam(simulator.rig(), options, {.record = folder / "atlas.plumb"});
  std::optional<DenseView> dense = slam.dense();

  fmt::print("{} rooms, {:.0f} m², {} frames, a budget of {} MB\n\n", building.rooms(),
             building.rooms() * room_m * room_m, frames, memory_mb);
  fmt::print(
      "| frames | floor seen, m² | keyframes | ms a frame | against the first stretch | memory, MB | its peak | "
      "atlas, MB | tiles on disk, MB |\n|---|---|---|---|---|---|---|---|---|\n");
  SeenFloor seen;
  double slam_ms = 0, render_ms = 0, first_share = 0;
  for (int i = 0, stretch_start = 0; i < frames; ++i) {
    if (i % frames_per_room == 0)
      simulator.scene().solids = building.around((i + frames_per_room / 2) / frames_per_room);
    const double start_ms = cpu_ms();
    const Frame frame = simulator.frame(frame_step * i);
    const double rendered_ms = cpu_ms();
    slam.track(frame);
    slam_ms += cpu_ms() - rendered_ms;
    render_ms += rendered_ms - start_ms;
    seen.add(frame, simulator.rig(), simulator.world_from_camera(frame_step * i));
    if ((i + 1) % (frames / stretches) != 0) continue;
    // Rendering costs the same all along, and so cancels changes in the machine's speed.
    if (first_share == 0) first_share = slam_ms / render_ms;
    fmt::print("| {} | {:.0f} | {} | {:.1f} | {:.2f} | {:.0f} | {:.0f} | {:.0f} | {:.0f} |\n", i + 1, seen.area_m2(),
               slam.statistics().keyframes, slam_ms / (i + 1 - stretch_start), slam_ms / render_ms / first_share,
               resident_mb(), peak_mb(), folder_mb(folder), tiles_on_disk_mb(*dense));
    std::fflush(stdout);
    stretch_start = i + 1;
    slam_ms = render_ms = 0;
  }

  dense.reset();
  const double finish_start_ms = cpu_ms();
  slam.finish();
  const double atlas_mb = folder_mb(folder), write_start_ms = cpu_ms();
  slam.dense().save_cloud(folder / "cloud.ply");
  fmt::print(
      "\nFinishing took {:.0f} s, and writing a cloud of {:.0f} MB {:.0f} s. The peak of memory was {:.0f} MB.\n",
      (write_start_ms - finish_start_ms) / 1000, folder_mb(folder) - atlas_mb, (cpu_ms() - write_start_ms) / 1000,
      peak_mb());
  const Statistics statistics = slam.statistics();
  const Trajectory path = slam.trajectory();
  fmt::print("{} of {} frames tracked, {} maps, {} loops.\n", statistics.tracked, frames, statistics.maps,
             statistics.loops);
  fmt::print("The error is {:.2f} m after a rigid alignment, and at most {:.2f} m from the first pose.\n",
             compare_trajectories(path, true_trajectory(simulator, path)).absolute.translation_m.rmse,
             worst_error_m(simulator, path));
}

}  // namespace
}  // namespace plumbline

int main(int argc, char** argv) {
  std::filesystem::path folder;
  int status = 0;
  try {
    folder =
        (argc > 3 ? argv[3] : std::filesystem::temp_directory_path()) / fmt::format("plumbline-scale-{}", getpid());
    create_directories(folder);
    plumbline::measure(argc > 1 ? std::stod(argv[1]) : 10'000, argc > 2 ? std::stoi(argv[2]) : 1000, folder);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    status = 2;
  }
  std::error_code ignored;
  if (!folder.empty()) remove_all(folder, ignored);
  return status;
}
