#include "system/back_end.h"

#include <gmock/gmock.h>

#include <filesystem>
#include <fstream>

#include "io/input_file.h"
#include "io/scratch_folder.h"
#include "loops/testing.h"
#include "mapping/regions.h"
#include "sim/scenes.h"
#include "sim/simulator.h"

namespace plumbline {
namespace {

using LargeMap = ScratchFolder;

int least_memory_mb(const Rig& rig) {
  try {
    divide_memory({.memory_mb = 1}, rig);
  } catch (const Error& error) {
    const std::string message = error.what();
    return std::stoi(message.substr(message.find("will do is ") + 11));
  }
  return 0;
}

TEST_F(LargeMap, TheLeastBudgetThatIsNamedWillDo) {
  const Rig rig = simulated_rig(640);
  const int least = least_memory_mb(rig);
  EXPECT_THAT([&] { Slam(rig, {.memory_mb = least - 1}); }, fails_with("too small for images of 640x480"));
  const MemoryBudget budget = divide_memory({.memory_mb = least}, rig);
  EXPECT_LT(budget.sparse_cache_bytes + budget.dense_bytes + budget.skeleton_bytes, budget.total_bytes);
}

TEST_F(LargeMap, TheMachinesMemoryIsThatOfTheTightestControlGroup) {
  const auto put = [](const std::string& name, const std::string& text) {
    create_directories((folder() / name).parent_path());
    std::ofstream(folder() / name) << text;
  };
  EXPECT_FALSE(usable_memory_bytes(folder()));
  put("proc/meminfo", "MemTotal:        8000 kB\nMemFree: 10 kB\n");
  put("proc/self/cgroup", "4:memory:/old\n0::/robot/slam\n");
  put("sys/fs/cgroup/robot/slam/memory.max", "max\n");
  EXPECT_EQ(usable_memory_bytes(folder()), 8000U * 1024);
  put("sys/fs/cgroup/robot/memory.max", "5000000\n");
  EXPECT_EQ(usable_memory_bytes(folder()), 5000000U);
  put("sys/fs/cgroup/memory/old/memory.limit_in_bytes", "4000000\n");
  EXPECT_EQ(usable_memory_bytes(folder()), 4000000U);
}

TEST_F(LargeMap, ThousandsOfFramesCostNoMoreAtTheEndThanAtTheStart) {
  constexpr int panels = 420, frames = 2130, stretch = 200;
  constexpr double step = 0.2;
  Gallery gallery(panels);
  const Rig rig{test_camera};
  const plumbline::Setup setup(rig, {.threads = 1,
                                     .tracking = {.subpixel = false},
                                     .dense = {.method = DenseMethod::none},
                                     .memory_mb = least_memory_mb(rig)});
  BackEnd back_end(setup, rig, {});
  const Atlas& atlas = back_end.atlas();
  Tracker tracker(setup, atlas, false, [](const Features&) { return Recollection{}; });
  const auto blank = [] {
    return RgbdImage{{test_camera.width, test_camera.height}, {test_camera.width, test_camera.height}};
  };

  ChangeNumber seen = 0;
  std::vector<std::size_t> changed;
  for (int frame = 0; frame < frames; ++frame) {
    FeaturesAlone sight(gallery.observe(step * frame));
    Tracker::Result result = tracker.track(3 * frame_time_ns(frame), sight);
    ASSERT_TRUE(result.frame) << frame;
    const AnchoredPose pose = back_end.insert(std::move(*result.frame), blank);
    if (result.wants_local_map) {
      Bearings bearings = back_end.bearings_at(pose);
      tracker.adopt(std::move(bearings.local_map), tracker.newest_keyframe(),
                    bearings.camera_from_world.inverse() * tracker.motion().last_pose());
    }
    if ((frame + 1) % stretch != 0) continue;
    const AtlasChanges changes = atlas.changes_since(seen);
    seen = changes.number;
    changed.push_back(changes.keyframes.size() + changes.landmarks.points.size());
    EXPECT_LE(atlas.trim(), divide_memory(setup.options, rig).sparse_cache_bytes);
  }
  // After 1,000 frames the oldest begin to be refined, which touches their landmarks once more.
  EXPECT_LT(changed.back(), changed[6] * 11 / 10);
  const auto held = std::ranges::count_if(atlas.keyframes, [](const Keyframe& one) { return one.features.is_held(); });
  EXPECT_LT(held, std::ssize(atlas.keyframes));
  ASSERT_GT(regions_of(atlas, MapId{0}).size(), 1U);

  back_end.finish();
  Statistics statistics;
  back_end.report(statistics);
  EXPECT_GE(statistics.loops, 1);
  const auto pose_of = [&](int frame) { return atlas.camera_from_world(atlas.frames[frame].pose); };
  EXPECT_LT(difference(pose_of(frames - 1), pose_of(frames - 1 - static_cast<int>(std::lround(panels / step)))), 0.02);
  for (int frame = 0; frame + 10 < frames; ++frame) {
    const SE3 truth = gallery.pose_at(step * (frame + 10)) * gallery.pose_at(step * frame).inverse();
    ASSERT_LT(difference(pose_of(frame + 10) * pose_of(frame).inverse(), truth), 0.05) << frame;
  }
}

TEST_F(LargeMap, TheBudgetChangesNoByteWithLoopsAndAnImu) {
  Scene scene = make_scene("corridor", 0);
  scene.world_from_camera = [walk = scene.world_from_camera](double time_s) {
    const double glance_rad = 0.2 * std::sin(4 * time_s);  // It makes for more keyframes.
    return walk(3 * time_s) * SE3::exp(glance_rad * Vector6::Unit(1));
  };
  Rig rig = simulated_rig(320);
  rig.imu = simulated_imu();
  const Simulator simulator(scene, {.rig = rig});
  rig.camera.fx *= 1.02;
  const Options ample{.dense = {.method = DenseMethod::none}, .memory_mb = 4000};
  Options tight = ample;
  tight.memory_mb = least_memory_mb(rig);
  {
    std::array runs{Slam(rig, ample, {.record = folder() / "ample"}), Slam(rig, tight, {.record = folder() / "tight"})};
    for (int i = 0; i < 340; ++i) {
      const Frame frame = simulator.frame(i);
      for (Slam& slam : runs) slam.track(frame);
      if (i % 100 == 99) static_cast<void>(runs[1].sparse_map());  // Nor does looking.
    }
    for (Slam& slam : runs) slam.finish();
    const Statistics statistics = runs[1].statistics();
    EXPECT_GE(statistics.loops, 1);
    EXPECT_TRUE(statistics.is_upright);
    constexpr std::size_t least_bytes_per_keyframe = 200'000;
    EXPECT_GT(least_bytes_per_keyframe * statistics.keyframes, divide_memory(tight, rig).sparse_cache_bytes);
  }
  EXPECT_TRUE(read_file(folder() / "ample") == read_file(folder() / "tight"));
}

}  // namespace
}  // namespace plumbline
