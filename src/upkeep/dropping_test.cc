#include "upkeep/dropping.h"

#include <gtest/gtest.h>

#include "io/scratch_folder.h"
#include "loops/loop_closing.h"
#include "mapping/testing.h"
#include "upkeep/contents.h"
#include "upkeep/merging.h"

namespace plumbline {
namespace {

class Dropping : public ScratchFolder {
 protected:
  static constexpr double step_rad = 0.08;
  static constexpr int frames = 45;

  void SetUp() override {
    ScratchFolder::SetUp();
    SparseSlam slam;
    slam.sweep(0, step_rad * frames, frames);
    const auto file = AtlasFile::create({}, Rig{test_camera});
    file->checkpoint(slam.atlas, slam.room.setup.options)();
    file->save_as(folder() / "old.plumb");
    draft.emplace(folder() / "old.plumb", slam.room.setup.options, [](std::string_view, std::size_t, std::size_t) {});
  }

  // Of the frames, as a reader of the new atlas finds them.
  double worst_frame_error(std::size_t expected_frames = frames) {
    draft->write(folder() / "new.plumb");
    const Atlas atlas = AtlasFile::open(folder() / "new.plumb")->load(draft->options);
    EXPECT_EQ(atlas.frames.size(), expected_frames);
    EXPECT_EQ(path_lengths_m(atlas, atlas.keyframes.begin()->id, INFINITY).size(), atlas.keyframes.size());
    double worst = 0;
    for (const auto& [time_ns, pose] : atlas.frames) {
      const SE3 truth = RoundRoom::pose_at(step_rad * to_seconds(time_ns) / to_seconds(frame_time_ns(1)));
      worst = std::max(worst, difference(atlas.camera_from_world(pose), truth));
    }
    return worst;
  }

  std::optional<Draft> draft;
};

TEST_F(Dropping, AMapSpringsBackWhenItsFalseLoopIsOpened) {
  const std::vector<KeyframeId> ids = draft->atlas.keyframes_of(MapId{0});
  const SE3 truth = draft->atlas.keyframes[ids.back()].camera_from_world;
  const SE3 wrong = SE3::exp(0.3 * Vector6::Unit(1)) * truth;
  draft->atlas.add_edge(ids.back(), {ids.front(), {wrong, pose_information(1e-5, 1e-5)}, true});
  for (int round = 0; round < 3; ++round) adjust_map(*draft, MapId{0});
  ASSERT_GT(worst_frame_error(), 0.2);

  open_loop(*draft, ids.front(), ids.back());
  EXPECT_TRUE(loops_of(draft->atlas).empty());
  EXPECT_LT(worst_frame_error(), 0.05);
}

TEST_F(Dropping, WhatStaysIsJoinedAndUnmovedWithoutTheOrigin) {
  const double before = worst_frame_error();
  const std::vector<KeyframeId> ids = draft->atlas.keyframes_of(MapId{0});
  ASSERT_GT(ids.size(), 10U);
  drop_keyframes(*draft, {ids[0], ids[1], ids[5], ids[6], ids[7]});
  EXPECT_EQ(draft->atlas.keyframes.size(), ids.size() - 5);
  EXPECT_EQ(std::ranges::count_if(std::as_const(draft->atlas).keyframes, &Keyframe::is_origin), 1);
  EXPECT_NEAR(worst_frame_error(), before, 1e-9);
}

}  // namespace
}  // namespace plumbline
