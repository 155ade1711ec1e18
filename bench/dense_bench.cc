// The dense methods against each other, the simulator's truth and liboctomap, and the cost of updates as a map grows.
// Times are those of the CPU. With PLUMBLINE_DATA set to a folder of recordings, two of those are fused as well.
#include <benchmark/benchmark.h>

#include <cstdlib>
#include <ctime>
#include <map>

#include "base/pixels.h"
#include "dense/esdf/esdf_map.h"
#include "dense/octomap/octomap_testing.h"
#include "io/timestamp.h"
#include "plumbline/plumbline.h"
#include "sim/scenes.h"
#include "system/dense_testing.h"

namespace plumbline {
namespace {

constexpr int frame_step = 10;
constexpr std::array inputs{"room", "fr1_desk", "hololens_walk"};
constexpr std::array method_names{"none", "octree", "multiscale", "octomap", "tsdf", "esdf"};

struct Walk {
  Rig rig;
  std::vector<std::pair<RgbdImage, SE3>> views;

  void add(const Frame& frame, const SE3& world_from_camera) {
    views.push_back({{to_colour(frame.image), to_depth(frame.depth, rig.depth_units_per_m)}, world_from_camera});
  }
};

Walk load_walk(const std::string& name) {
  if (name == "room") {
    const Simulator simulator(make_scene(name, 0));
    Walk walk{simulator.rig()};
    for (int i = 0; i < simulator.scene().frames; i += frame_step)
      walk.add(simulator.frame(i), simulator.world_from_camera(i));
    return walk;
  }
  const char* data = std::getenv("PLUMBLINE_DATA");  // NOLINT(concurrency-mt-unsafe): there is one thread.
  if (!data || !std::filesystem::exists(std::filesystem::path(data) / name)) return {};
  Recording recording = Recording::open(std::filesystem::path(data) / name);
  const Trajectory truth = read_trajectory(std::filesystem::path(data) / name / "groundtruth_camera.txt");
  std::vector<std::int64_t> kept_ns, truth_ns;
  for (std::size_t i = 0; i < recording.times_ns().size(); i += frame_step) kept_ns.push_back(recording.times_ns()[i]);
  for (const StampedPose& pose : truth) truth_ns.push_back(pose.time_ns);
  recording.keep_only(kept_ns);
  recording.set_decode_ahead(false);
  Walk walk{recording.rig()};
  for (const Frame& frame : recording)
    walk.add(frame, to_se3(truth[nearest_time(truth_ns, frame.time_ns)].world_from_camera));
  return walk;
}

// Skips the benchmark if the recording is not there.
const Walk& walk_of(benchmark::State& state, std::int64_t input) {
  static std::map<std::int64_t, Walk> walks;
  if (!walks.contains(input)) walks[input] = load_walk(inputs[input]);
  state.SetLabel(inputs[input]);
  if (walks[input].views.empty()) state.SkipWithError("PLUMBLINE_DATA does not hold this recording");
  return walks[input];
}

template <class Job>
double cpu_ms(const Job& job) {
  const std::clock_t start = std::clock();
  job();
  return 1000.0 * static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
}

// Returns the time per view.
double fuse_walk(const Walk& walk, DenseMap& map, const SE3& shift = {}) {
  const double total_ms = cpu_ms([&] {
    for (const auto& [image, pose] : walk.views) map.integrate(image, shift * pose);
  });
  return total_ms / static_cast<double>(walk.views.size());
}

// With the default options.
void methods(benchmark::State& state) {
  const Walk& walk = walk_of(state, state.range(0));
  while (state.KeepRunning()) {
    const auto map = make_dense_map(walk.rig, {.dense = {.method = static_cast<DenseMethod>(state.range(1))}});
    state.counters["fuse_ms"] = fuse_walk(walk, *map);
    state.counters["refresh_ms"] = cpu_ms([&] { map->refresh(); });
    state.counters["MB"] = static_cast<double>(map->memory_bytes()) / 1e6;
    if (state.range(0) == 0)
      state.counters["error_mm"] = 1000 * mean_error_m(make_scene("room", 0), map->extract_cloud());
    state.SetLabel(std::string(inputs[state.range(0)]) + ' ' + method_names[state.range(1)]);
  }
}
BENCHMARK(methods)->ArgsProduct({{0, 1, 2}, {1, 2, 3, 4, 5}})->Iterations(1)->Unit(benchmark::kSecond);

// Both get every second pixel out to 4 m. Ours is timed from the images, and liboctomap from finished points.
void against_liboctomap(benchmark::State& state) {
  const Walk& walk = walk_of(state, state.range(0));
  while (state.KeepRunning()) {
    const auto map = make_dense_map(walk.rig, {.dense = {.method = DenseMethod::octomap, .voxel_m = 0.05}});
    const double ours_ms = fuse_walk(walk, *map);
    octomap::OcTree tree(map->options().voxel_m);
    Backprojector backprojector(Lens(walk.rig.camera), map->options(), {});
    double theirs_ms = 0;
    for (const auto& [image, pose] : walk.views) {
      const octomap::Pointcloud scan = to_octomap_scan(backprojector.backproject(image.depth), pose);
      const octomap::point3d origin = to_octomap_point(pose.translation);
      theirs_ms += cpu_ms([&] { tree.insertPointCloud(scan, origin); });
    }
    const OccupancyAgreement agreement = compare_occupancy(tree, *map);
    state.counters["times_as_fast"] = theirs_ms / static_cast<double>(walk.views.size()) / ours_ms;
    state.counters["known"] = agreement.known;
    state.counters["agreed"] = agreement.all;
    state.counters["agreed_occupied"] = agreement.occupied;
  }
}
BENCHMARK(against_liboctomap)->DenseRange(0, 2)->Iterations(1)->Unit(benchmark::kSecond);

// The same views change the first room of a map of one room, and of one of ten.
template <class Make>
void time_updates(benchmark::State& state, const DenseOptions& options, const Make& make_result) {
  constexpr int views = 10;
  const Walk& walk = walk_of(state, 0);
  while (state.KeepRunning()) {
    std::array<double, 2> whole_ms{}, update_ms{};
    for (int large = 0; large < 2; ++large) {
      const auto map = make_dense_map(walk.rig, {.dense = options});
      const SdfGrid& grid = dynamic_cast<const SdfMap&>(*map).grid();
      for (int room = 0; room < (large == 1 ? 10 : 1); ++room)
        fuse_walk(walk, *map, {.translation = {6.4 * room, 0, 0}});
      auto update = make_result(grid);
      whole_ms[large] = cpu_ms([&] { update(); });
      for (const auto& [image, pose] : std::span(walk.views).first(views)) {
        map->integrate(image, pose);
        update_ms[large] += cpu_ms([&] { update(); }) / views;
      }
    }
    state.counters["update_ms"] = update_ms[0];
    state.counters["update_ten_over_one"] = update_ms[1] / update_ms[0];
    state.counters["whole_ten_over_one"] = whole_ms[1] / whole_ms[0];
  }
}

void mesh_update(benchmark::State& state) {
  time_updates(state, {.method = DenseMethod::tsdf, .voxel_m = 0.02},
               [](const SdfGrid& grid) { return [&grid, mesh = IncrementalMesh()]() mutable { mesh.update(grid); }; });
}
BENCHMARK(mesh_update)->Iterations(1)->Unit(benchmark::kSecond);

void esdf_update(benchmark::State& state) {
  time_updates(state, {.method = DenseMethod::esdf}, [](const SdfGrid& grid) {
    // Distances are measured when they are read, so this reads one of each block in the tiles that have changed.
    return [&grid, field = DistanceField(grid, DenseOptions().max_distance_m), seen = ChangeLog::Revision{}]() mutable {
      const ChangeLog& log = grid.blocks.log();
      for (const int tile : log.changed_since(std::exchange(seen, log.revision()))) {
        grid.blocks.for_each_in_tile(tile, [&](const BlockKey& key, const SdfBlock&) {
          benchmark::DoNotOptimize(field.at(grid.voxel_m * key.centre_of(Cell3::Constant(block_edge / 2))));
        });
      }
    };
  });
}
BENCHMARK(esdf_update)->Iterations(1)->Unit(benchmark::kSecond);

}  // namespace
}  // namespace plumbline

BENCHMARK_MAIN();
