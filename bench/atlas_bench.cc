// What an atlas of 1,000 keyframes costs: its bytes, a checkpoint, and the time until a frame is located in it.
//
// SLAM maps a stretch of the simulated corridor at VGA, and copies of that map, each with an appearance and a place of
// its own, make up the rest.
#include <fmt/format.h>
#include <unistd.h>

#include <ctime>
#include <limits>

#include "base/random.h"
#include "base/timing.h"
#include "plumbline/slam.h"
#include "sim/scenes.h"
#include "sim/simulator.h"
#include "store/atlas_file.h"

namespace plumbline {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t wanted_keyframes = 1000;
constexpr int mapped_frames = 200;
constexpr double allowed_s = 2;

template <class Work>
double cpu_ms(const Work& work) {
  const std::clock_t start = std::clock();
  work();
  return 1000.0 * static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
}

// Flipping the same bits in all descriptors keeps their distances from each other, and makes them unlike the original.
void append_copy(const Atlas& original, int id_offset, Random& random, Atlas& atlas) {
  const auto moved = [&](KeyframeId id) { return KeyframeId{static_cast<int>(id) + id_offset}; };
  const Descriptor mask{random.bits(), random.bits(), random.bits(), random.bits()};
  const auto disguise = [&](Descriptor& descriptor) {
    for (std::size_t word = 0; word < mask.size(); ++word) descriptor[word] ^= mask[word];
  };
  const SE3 shift{Matrix3::Identity(), {0, 1.0 * id_offset, 0}};

  for (const View& view : original.keyframes) {
    Features features = *view.features;
    for_each_kind([&](auto kind) {
      for (auto& feature : features[kind]) disguise(feature.descriptor);
    });
    atlas.add_keyframe({moved(view.id), view.map, view.time_ns, view.camera_from_world * shift.inverse(),
                        std::make_shared<const Features>(std::move(features))});
  }
  for (const Keyframe& keyframe : original.keyframes) {
    for (const PoseEdge& edge : keyframe.edges)
      atlas.add_edge(moved(keyframe.id), {moved(edge.source), edge.camera_from_source});
  }
  for (const auto& [id, pose] : original.removed_keyframes) {
    atlas.removed_keyframes[moved(id)] = {moved(pose.anchor), pose.camera_from_anchor};
  }
  for (const auto& [time_ns, pose] : original.frames)
    atlas.frames.push_back({time_ns, {moved(pose.anchor), pose.camera_from_anchor}});
  for_each_kind([&](auto kind) {
    for (auto landmark : original.landmarks[kind]) {
      landmark.id.origin = moved(landmark.id.origin);
      landmark.transform(shift);
      disguise(landmark.descriptor);
      if (landmark.patch) landmark.patch = std::make_shared<const Patch>(*landmark.patch);
      for (Observation& observation : landmark.observations) observation.keyframe = moved(observation.keyframe);
      atlas.landmarks[kind].insert(std::move(landmark));
    }
  });
}

void write_large_atlas(const AtlasFile& source, const Atlas& original, const fs::path& path) {
  Atlas atlas = original;
  Random random(1);
  for (int copy = 1; atlas.keyframes.size() < wanted_keyframes; ++copy)
    append_copy(original, copy * mapped_frames, random, atlas);
  const double keyframes = static_cast<double>(atlas.keyframes.size());
  fmt::print("{} keyframes ({} mapped, the rest copies), {} points, {} lines\n", keyframes, original.keyframes.size(),
             atlas.landmarks.points.size(), atlas.landmarks.lines.size());

  const auto file = AtlasFile::create(path, source.rig());
  const double whole_ms = cpu_ms([&] { file->checkpoint(atlas, {})(); });
  const std::uint64_t sparse_bytes = file->describe().bytes;

  std::map<KeyframeId, RgbdImage> images;
  for (const Keyframe& keyframe : original.keyframes) images[keyframe.id] = source.read_images(keyframe.id).value();
  const auto units_per_m = static_cast<float>(source.rig().depth_units_per_m);
  for (auto& entry : images) {  // The simulator gives floats, and a real sensor 16 bits.
    for (float& depth_m : entry.second.depth.pixels()) {
      const float units = std::round(depth_m * units_per_m);
      depth_m = units <= 65535 ? units / units_per_m : 0;
    }
  }
  const double write_ms = cpu_ms([&] {
    for (const Keyframe& keyframe : atlas.keyframes) {
      file->write_images(keyframe.id, images.at(KeyframeId{static_cast<int>(keyframe.id) % mapped_frames}));
    }
  });
  const double read_ms = cpu_ms([&] {
    for (auto& [id, pair] : images) pair = file->read_images(id).value();
  });
  fmt::print("per keyframe: {:.0f} kB of sparse map, {:.0f} kB of images, written in {:.1f} ms and read in {:.1f} ms\n",
             sparse_bytes / keyframes / 1000, (file->describe().bytes - sparse_bytes) / keyframes / 1000,
             write_ms / keyframes, read_ms / images.size());

  // As after two seconds of mapping: one stretch has moved.
  double finding_ms = std::numeric_limits<double>::infinity(), writing_ms = finding_ms;
  for (int repeat = 0; repeat < 5; ++repeat) {
    for (const Keyframe& keyframe : original.keyframes)
      atlas.keyframes[keyframe.id].camera_from_world.translation.x() += 1e-6;
    for (const auto& point : original.landmarks.points) atlas.landmarks.points[point.id].in_world.x() += 1e-6;
    std::function<void()> job;
    finding_ms = std::min(finding_ms, cpu_ms([&] { job = file->checkpoint(atlas, {}); }));
    writing_ms = std::min(writing_ms, cpu_ms(job));
  }
  fmt::print(
      "checkpoint after {} keyframes moved: {:.1f} ms on the mapping thread and {:.1f} ms to write, {:.1f} % of "
      "writing all\n",
      original.keyframes.size(), finding_ms, writing_ms, 100 * (finding_ms + writing_ms) / whole_ms);
}

bool measure(const fs::path& folder) {
  const Simulator simulator(make_scene("corridor", 0));
  Options options;
  options.threads = 1;
  options.dense.method = DenseMethod::none;
  {
    Slam slam(simulator.rig(), options, {.record = folder / "small"});
    for (int index = 0; index < mapped_frames; index += 2) slam.track(simulator.frame(index));
    slam.finish();
  }
  const auto source = AtlasFile::open(folder / "small");
  write_large_atlas(*source, source->load(options), folder / "large");

  constexpr int unseen = mapped_frames / 2 + 1;
  const Frame frame = simulator.frame(unseen);
  const Vector3 truth = (simulator.world_from_camera(0).inverse() * simulator.world_from_camera(unseen)).translation;
  double ready_ms = std::numeric_limits<double>::infinity(), wall_ms = ready_ms, load_ms = ready_ms;
  Estimate estimate;
  for (int repeat = 0; repeat < 3; ++repeat) {
    {
      Atlas atlas;
      load_ms = std::min(load_ms, cpu_ms([&] { atlas = AtlasFile::open(folder / "large")->load_lazily(options, 0); }));
    }
    std::optional<Slam> slam;
    const Stopwatch stopwatch;
    ready_ms = std::min(ready_ms, cpu_ms([&] {
                          slam.emplace(simulator.rig(), options, MapFiles{folder / "large", true});
                          estimate = slam->track(frame);
                        }));
    wall_ms = std::min(wall_ms, stopwatch.elapsed_ms());
  }
  const double error_m = (to_se3(estimate.world_from_camera).translation - truth).norm();
  fmt::print(
      "first frame located, {:.0f} mm off, after {:.2f} s of CPU ({:.2f} s of loading) and {:.2f} s on the clock; "
      "{} s are allowed\n",
      1000 * error_m, ready_ms / 1000, load_ms / 1000, wall_ms / 1000, allowed_s);
  return estimate.state == TrackingState::tracking && error_m < 0.2 && ready_ms < 1000 * allowed_s;
}

}  // namespace
}  // namespace plumbline

int main() {
  const auto folder = std::filesystem::temp_directory_path() / ("plumbline-bench-" + std::to_string(::getpid()));
  std::error_code ignored;
  std::filesystem::create_directories(folder, ignored);
  bool passed = false;
  try {
    passed = plumbline::measure(folder);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
  }
  std::filesystem::remove_all(folder, ignored);
  return passed ? 0 : 1;
}
