// An atlas that loads may still hold absurd numbers. SLAM has to get through them, whatever it makes of the map.
#include <limits>

#include "base/random.h"
#include "io/scratch_folder.h"
#include "plumbline/slam.h"
#include "sim/scenes.h"
#include "sim/simulator.h"
#include "store/atlas_file.h"
#include "store/fields.h"

namespace plumbline::stored {
namespace {

// Sets a run of the numbers that it is shown.
struct Spoiler : Archive<Spoiler> {
  Spoiler(int first_number, int last_number, double new_value)
      : first(first_number), last(last_number), value(new_value) {}

  template <Number T>
  void number(T& field) {
    if constexpr (std::is_floating_point_v<T> || std::is_same_v<T, int>) {
      if (count >= first && count <= last && (std::is_floating_point_v<T> || first == last)) {
        field = static_cast<T>(std::is_floating_point_v<T> ? value : std::clamp(value, -2e9, 2e9));
      }
      ++count;
    }
  }
  template <class T>
  void list(std::vector<T>& /*items*/) {}

  int first;
  int last;
  double value;
  int count = 0;
};

// One field or a few, in all things of one sort or in a tenth of them.
void spoil(Atlas& atlas, Random& random) {
  constexpr std::array values{0., 0., -1., 1e-3, 1e-40, 1e-300, 15., 1e4, 5e8, 9e17, -9e17};
  const double value = values[random.index(values.size())];
  const double place = random.uniform(), share = random.index(2) == 0 ? 1 : 0.1;
  const int length = random.index(2) * random.index(7), sort = random.index(9);
  const auto spoil_if = [&](int chosen, auto&&... numbers) {
    if (sort != chosen || random.uniform() > share) return;
    Spoiler counter(-1, -1, 0);
    counter(numbers...);
    const int first = static_cast<int>(place * counter.count);
    Spoiler(first, first + length, value)(numbers...);
  };
  for (auto& point : atlas.landmarks.points) {
    spoil_if(0, point.in_world, point.view_direction, point.pixel_size_m, point.times_expected, point.times_found,
             point.missed_in_a_row, point.world_from_patch);
  }
  for (auto& line : atlas.landmarks.lines)
    spoil_if(1, line.in_world, line.view_direction, line.pixel_size_m, line.times_expected, line.times_found);
  for (Keyframe& keyframe : atlas.keyframes) {
    Features features = *keyframe.features;
    for (Keypoint& point : features.points) spoil_if(2, point);
    for (Keyline& line : features.lines) spoil_if(3, line);
    for (Facet& facet : features.surface.facets.pixels()) spoil_if(4, facet);
    spoil_if(5, features.scene_depth_m, features.surface.cell_px, features.surface.depth_from_colour.translation);
    spoil_if(6, keyframe.camera_from_world.translation);
    for (PoseEdge& edge : keyframe.edges) {
      spoil_if(7, edge.camera_from_source.mean.translation, edge.camera_from_source.information(0, 0));
    }
    if (sort == 8) {
      keyframe.is_origin = random.index(2) == 0;
      keyframe.time_ns = std::numeric_limits<std::int64_t>::min();
      if (place < 0.5) keyframe.edges.clear();
      if (length > 0) features.surface = {};
    }
    keyframe.features = std::make_shared<const Features>(std::move(features));
  }
}

using SpoiledAtlas = ScratchFolder;

// --gtest_random_seed picks other series of mutations.
TEST_F(SpoiledAtlas, IsRefusedOrContinued) {
  const Simulator simulator(make_scene("room", 0), {.rig = simulated_rig(192)});
  std::vector<Frame> frames;
  for (int index = 0; index < 36; index += 3) frames.push_back(simulator.frame(index));
  Options options;
  options.threads = 1;
  options.keypoints.count = 200;
  options.dense.voxel_m = 0.05;
  {
    Slam slam(simulator.rig(), options, {.record = folder() / "whole"});
    for (const Frame& frame : std::span(frames).first(8)) slam.track(frame);
    slam.finish();
    ASSERT_GE(slam.statistics().keyframes, 3);
  }

  Random random(GTEST_FLAG_GET(random_seed));
  int continued = 0;
  for (int trial = 0; trial < 12; ++trial) {
    SCOPED_TRACE(trial);
    const auto whole = AtlasFile::open(folder() / "whole");
    Atlas atlas = whole->load(options);
    spoil(atlas, random);
    {
      const auto spoiled = AtlasFile::create(folder() / "spoiled", simulator.rig());
      for (const Keyframe& keyframe : atlas.keyframes)
        spoiled->write_images(keyframe.id, *whole->read_images(keyframe.id));
      spoiled->checkpoint(atlas, options)();
    }
    try {
      Slam slam(simulator.rig(), options, {.load = folder() / "spoiled"});
      for (const Frame& frame : std::span(frames).subspan(5)) slam.track(frame);
      slam.finish();
      for (const StampedPose& pose : slam.trajectory()) {
        EXPECT_TRUE(to_se3(pose.world_from_camera).translation.allFinite());
      }
      ++continued;
    } catch (const Error& error) {
      EXPECT_EQ(error.kind(), Error::Kind::bad_input) << error.what();
    }
  }
  EXPECT_GE(continued, 6);
}

}  // namespace
}  // namespace plumbline::stored
