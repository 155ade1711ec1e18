#include "mapping/mapper.h"

#include <gtest/gtest.h>

#include <set>

#include "mapping/adjustment.h"
#include "mapping/fusion.h"
#include "mapping/regions.h"
#include "mapping/testing.h"

namespace plumbline {
namespace {

template <class Kind>
const Landmark<Kind>& true_landmark(const RoundRoom& room, const Landmark<Kind>& mapped) {
  return *std::ranges::min_element(room.landmarks[Kind{}], {}, [&](const Landmark<Kind>& truth) {
    return hamming_distance(truth.descriptor, mapped.descriptor);
  });
}

TEST(Mapper, TriangulatesPointsAndLinesThatHaveNoDepth) {
  SparseSlam slam;
  for (int i = 0; i < 50; ++i) slam.see(slam.room.observe({Matrix3::Identity(), Vector3(-0.03, 0.015, 0) * i}, 2));
  for (int i = 50; i > -50; --i) slam.see(slam.room.observe({Matrix3::Identity(), Vector3(-0.03, 0.015, 0) * i}, 2));
  slam.mapper.finish();
  for_each_kind([&]<class Kind>(Kind kind) {
    std::vector<double> errors_m;
    for (const MappedLandmark<Kind>& landmark : slam.atlas.landmarks[kind]) {
      const Landmark<Kind>& truth = true_landmark<Kind>(slam.room, landmark);
      if ((&truth - slam.room.landmarks[kind].data()) % 2 != 0 || !is_located(slam.atlas, landmark)) continue;
      for (const auto [keyframe, feature] : landmark.observations) {
        const auto& seen = (*slam.atlas.keyframes[keyframe].features)[kind][feature];
        EXPECT_FALSE(seen.has_depth());
        EXPECT_LE(hamming_distance(seen.descriptor, truth.descriptor), 10) << "It is a view of another landmark.";
      }
      errors_m.push_back((centre_of(landmark.in_world) - centre_of(truth.in_world)).norm());
    }
    ASSERT_GT(std::ssize(errors_m), Kind::vertices == 1 ? 40 : 2);
    std::ranges::sort(errors_m);
    EXPECT_LT(errors_m[errors_m.size() / 2], 0.05);
  });
}

TEST(Mapper, LevelsOffOnAKnownPath) {
  SparseSlam slam;
  const auto lap = [&] {
    slam.sweep(0, 1, 20);
    slam.sweep(1, 0, 20);
  };
  lap();
  const std::size_t keyframes = slam.atlas.keyframes.size(), points = slam.atlas.landmarks.points.size();
  for (int i = 0; i < 9; ++i) lap();
  EXPECT_EQ(slam.atlas.frames.size(), 400U);
  EXPECT_LE(slam.atlas.keyframes.size(), keyframes + 1);
  EXPECT_LE(slam.atlas.landmarks.points.size(), points * 11 / 10);
}

TEST(Mapper, ReplacesTheKeyframesOfAWallThatWasRepainted) {
  SparseSlam slam(1, 1800);
  const auto lap = [&] {
    slam.sweep(0, 3, 60);
    slam.sweep(3, 0, 60);
    slam.frame += 1000;
  };
  lap();
  lap();
  const std::vector<KeyframeId> before = slam.atlas.keyframes_of(MapId{0});
  lap();
  ASSERT_EQ(slam.atlas.keyframes_of(MapId{0}), before);

  Random random(2);
  std::set<Descriptor> fresh;
  for (Landmark<Points>& point : slam.room.landmarks.points) {
    if (point.in_world.z() < -1 && point.in_world.y() > 0) fresh.insert(point.descriptor = random_descriptor(random));
  }
  lap();
  lap();
  EXPECT_EQ(slam.atlas.census().maps().size(), 1U);
  EXPECT_LE(slam.atlas.keyframes.size(), before.size() + 2);
  EXPECT_NE(slam.atlas.keyframes.find(before[2]), nullptr);
  EXPECT_EQ(slam.atlas.keyframes.find(before[before.size() - 2]), nullptr);
  const auto shows_fresh_paint = [&](const Landmark<Points>& point) {
    return fresh.contains(true_landmark<Points>(slam.room, point).descriptor) &&
           hamming_distance(true_landmark<Points>(slam.room, point).descriptor, point.descriptor) <= 10;
  };
  EXPECT_GT(std::ranges::count_if(std::as_const(slam.atlas.landmarks.points), shows_fresh_paint),
            std::ssize(fresh) / 3);
}

TEST(Regions, CoverALargeMapAndOverlap) {
  SparseSlam slam;
  slam.sweep(0, 5.5, 90);
  const std::vector<KeyframeId> all = slam.atlas.keyframes_of(MapId{0});
  EXPECT_EQ(regions_of(slam.atlas, MapId{0}), std::vector<std::vector<KeyframeId>>{all});
  const auto regions = regions_of(slam.atlas, MapId{0}, 2500);
  ASSERT_GT(regions.size(), 1U);
  std::multiset<KeyframeId> covered;
  for (const std::vector<KeyframeId>& region : regions) covered.insert(region.begin(), region.end());
  for (const KeyframeId id : all) EXPECT_GE(covered.count(id), 1U);
  EXPECT_EQ(covered.count(regions[0].back()), 2U);
}

TEST(Mapper, CullsLandmarksThatAreNeverSeenAgainAndKeyframesThatAddNothing) {
  SparseSlam slam;
  Features first = slam.room.observe({});
  const LandmarkId<Points> phantom{KeyframeId{0}, static_cast<int>(first.points.size())};
  first.points.push_back({.descriptor = {1, 2, 3, 4}, .pixel = {320, 240}, .depth_m = 2});
  first.index(slam.room.setup.lens);
  slam.see(first);
  ASSERT_NE(slam.atlas.landmarks.points.find(phantom), nullptr);
  slam.sweep(0, 0.8, 20);
  EXPECT_EQ(slam.atlas.landmarks.points.find(phantom), nullptr);

  // Ten keyframes of one view, as tracking would never choose them.
  const std::size_t before = slam.atlas.keyframes.size();
  const Keyframe twin = slam.atlas.keyframes[slam.tracker.newest_keyframe()];
  NewKeyframe copy{twin, twin.landmarks, std::vector<std::shared_ptr<const Patch>>(twin.features->points.size())};
  for (int i = 0; i < 10; ++i) {
    copy.view.id = next(copy.view.id);
    slam.mapper.insert({.pose = {twin.id}, .keyframe = copy});
  }
  EXPECT_LE(slam.atlas.keyframes.size(), before + 3);
}

TEST(Fusion, MergesTheDuplicatesOfTwoKeyframes) {
  RoundRoom room(1);
  Atlas atlas;
  for (const KeyframeId id : {KeyframeId{0}, KeyframeId{1}}) {
    const SE3 pose = RoundRoom::pose_at(0.05 * static_cast<int>(id));
    const auto features = std::make_shared<const Features>(room.observe(pose));
    const NewKeyframe keyframe{
        {id, MapId{0}, 0, pose, features},
        {LandmarkIds<Points>(features->points.size()), LandmarkIds<Lines>(features->lines.size())},
        std::vector<std::shared_ptr<const Patch>>(features->points.size())};
    atlas.add_keyframe(keyframe.view);
    const PerKind<Landmarks> landmarks = make_landmarks_from_depth(room.setup, keyframe);
    for_each_kind([&](auto kind) {
      for (const auto& landmark : landmarks[kind]) atlas.add_landmark(landmark);
    });
  }
  const std::size_t points = atlas.landmarks.points.size(), lines = atlas.landmarks.lines.size();
  fuse_landmarks(room.setup, std::array{KeyframeId{0}}, std::array{KeyframeId{1}}, atlas);
  EXPECT_LT(atlas.landmarks.points.size(), points * 6 / 10);
  EXPECT_LT(atlas.landmarks.lines.size(), lines * 7 / 10);
}

TEST(Adjustment, AppliedLateCarriesAlongWhatWasMappedMeanwhile) {
  SparseSlam slam;
  slam.room.noise_px = 0.02;
  slam.sweep(0, 0.6, 15);
  const Adjustment good(slam.atlas, slam.atlas.keyframes_of(MapId{0}));
  slam.sweep(0.6, 1.6, 25);
  const Atlas truth = slam.atlas;

  Random random(1);
  const SE3 shift = random_motion(random, 0.3);
  std::map<KeyframeId, SE3> shifted;
  for (const Keyframe& keyframe : truth.keyframes) shifted[keyframe.id] = keyframe.camera_from_world * shift;
  slam.atlas.move_keyframes(shifted);
  good.apply_late(slam.atlas);
  for (const Keyframe& keyframe : truth.keyframes) {
    EXPECT_LT(difference(slam.atlas.keyframes[keyframe.id].camera_from_world, keyframe.camera_from_world), 0.01);
  }
  for (const auto& point : truth.landmarks.points)
    EXPECT_LT((slam.atlas.landmarks.points[point.id].in_world - point.in_world).norm(), 0.05);
}

}  // namespace
}  // namespace plumbline
