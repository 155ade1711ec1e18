#include "system/volumetric_stage.h"

#include <gtest/gtest.h>

#include "dense/analytic_testing.h"

namespace plumbline {
namespace {

TEST(VolumetricStage, TakesKeyframesWhileFusionIsStuckAndFusesThemLater) {
  constexpr int keyframes = 40;
  const Options options{.dense = {.method = DenseMethod::tsdf, .voxel_m = 0.1}};
  VolumetricStage stage(AtlasFile::create({}, {.camera = analytic::camera}), options);
  Atlas atlas;
  const DenseView view = stage.with_dense_map(atlas, [](DenseBuilder& builder) { return builder.view(); });
  std::promise<void> is_stuck, may_go_on;
  std::thread blocker([&] {
    stage.with_builder([&](const DenseBuilder&) {
      is_stuck.set_value();
      may_go_on.get_future().wait();
    });
  });
  is_stuck.get_future().wait();

  const auto image = [] { return analytic::wall(1.03); };
  for (int i = 0; i < keyframes; ++i) {
    const auto id = static_cast<KeyframeId>(i);
    atlas.add_keyframe({id, MapId{0}, i, {.translation = {-8.0 * i, 0, 0}}, std::make_shared<Features>()});
    stage.store(id, image);
    stage.fuse(atlas, id);
  }
  EXPECT_TRUE(
      stage.with_file([](const AtlasFile& file) { return file.read_images(KeyframeId{keyframes - 1}).has_value(); }));
  may_go_on.set_value();
  blocker.join();

  const auto one_wall = make_dense_map({.camera = analytic::camera}, options);
  one_wall->integrate(image(), {});
  const Cloud cloud = stage.with_dense_map(atlas, [](DenseBuilder& builder) { return builder.cloud(); });
  EXPECT_GT(cloud.size(), 1000);
  EXPECT_EQ(cloud.size(), keyframes * one_wall->extract_cloud().size());
}

class VolumetricStageTest : public testing::Test {
 protected:
  static constexpr MapId first_map{0}, second_map{1};

  // Each sees a wall of its own.
  static void add(VolumetricStage& stage, Atlas& atlas, int number, MapId map) {
    const auto id = static_cast<KeyframeId>(number);
    atlas.add_keyframe({id, map, number, {.translation = {-8.0 * number, 0, 0}}, std::make_shared<Features>()});
    stage.store(id, [] { return analytic::wall(1.03); });
    stage.fuse(atlas, id);
  }

  static std::set<int> walls_in(VolumetricStage& stage, const Atlas& atlas) {
    std::set<int> walls;
    for (const CloudPoint& point : stage.with_dense_map(atlas, [](DenseBuilder& builder) { return builder.cloud(); }))
      walls.insert(static_cast<int>(std::lround(point.position[0] / 8)));
    return walls;
  }

  static VolumetricStage make_stage() {
    return {AtlasFile::create({}, {.camera = analytic::camera}),
            {.dense = {.voxel_m = 0.1, .keyframes_per_update = 1}}};
  }
};

TEST_F(VolumetricStageTest, ShowsTheSameMapHoweverFarFusionLagsBehindTheDroppingOfAKeyframe) {
  const auto walk = [](bool lags) {
    VolumetricStage stage = make_stage();
    Atlas atlas;
    add(stage, atlas, 0, first_map);
    EXPECT_EQ(walls_in(stage, atlas), std::set{0});
    std::promise<void> is_stuck, may_go_on;
    std::thread blocker([&] {
      stage.with_builder([&](const DenseBuilder&) {
        is_stuck.set_value();
        if (lags) may_go_on.get_future().wait();
      });
    });
    is_stuck.get_future().wait();
    for (const int number : {1, 2}) add(stage, atlas, number, first_map);
    stage.checkpoint(atlas);
    if (!lags) stage.with_builder([](const DenseBuilder&) {});
    atlas.remove_keyframe(KeyframeId{1}, KeyframeId{0});
    stage.checkpoint(atlas);
    EXPECT_FALSE(stage.with_file([](const AtlasFile& file) { return file.read_images(KeyframeId{1}).has_value(); }));
    may_go_on.set_value();
    blocker.join();
    return walls_in(stage, atlas);
  };
  EXPECT_EQ(walk(true), walk(false));
}

TEST_F(VolumetricStageTest, ShowsTheMapThatTheCameraIsInAndAtTheEndTheLargest) {
  VolumetricStage stage = make_stage();
  Atlas atlas;
  for (const int number : {0, 1, 2}) add(stage, atlas, number, first_map);
  EXPECT_EQ(walls_in(stage, atlas), (std::set{0, 1, 2}));
  add(stage, atlas, 3, second_map);
  EXPECT_EQ(walls_in(stage, atlas), std::set{3});
  stage.follow(atlas, {KeyframeId{1}, {}});
  EXPECT_EQ(walls_in(stage, atlas), (std::set{0, 1, 2}));
  add(stage, atlas, 4, second_map);
  EXPECT_EQ(walls_in(stage, atlas), (std::set{3, 4}));
  stage.finish(atlas);
  EXPECT_EQ(walls_in(stage, atlas), (std::set{0, 1, 2}));
}

}  // namespace
}  // namespace plumbline
