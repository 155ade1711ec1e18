#include "sparse/atlas.h"

#include <gtest/gtest.h>

#include <set>

#include "geometry/testing.h"
#include "sparse/results.h"

namespace plumbline {
namespace {

constexpr int features_per_keyframe = 12;

void add_blank_keyframe(Atlas& atlas, KeyframeId id, const SE3& pose, MapId map = MapId{0}) {
  auto features = std::make_shared<Features>();
  features->points.resize(features_per_keyframe);
  atlas.add_keyframe({id, map, 0, pose, features});
}

const auto& pick(const auto& table, Random& random) {
  return *std::ranges::next(table.begin(), random.index(static_cast<int>(table.size())));
}

void expect_both_sides_agree(const Atlas& atlas) {
  std::size_t links = 0, observations = 0;
  for (const Keyframe& keyframe : atlas.keyframes) {
    links += std::ranges::count_if(keyframe.landmarks.points, [](auto id) { return static_cast<bool>(id); });
  }
  for (const auto& point : atlas.landmarks.points) {
    std::set<KeyframeId> observers;
    for (const auto [keyframe, feature] : point.observations) {
      EXPECT_EQ(atlas.keyframes[keyframe].landmarks.points[feature], point.id);
      EXPECT_TRUE(observers.insert(keyframe).second);
    }
    EXPECT_FALSE(observers.empty());
    observations += observers.size();
  }
  EXPECT_EQ(links, observations);
}

void expect_edges_join_all(const Atlas& atlas) {
  std::vector<KeyframeId> reached{atlas.keyframes.begin()->id};
  for (std::size_t i = 0; i < reached.size(); ++i) {
    for (const KeyframeId other : atlas.keyframes[reached[i]].edge_neighbours()) {
      if (std::ranges::find(reached, other) == reached.end()) reached.push_back(other);
    }
  }
  EXPECT_EQ(reached.size(), atlas.keyframes.size());
}

TEST(Atlas, StaysConsistentUnderRandomEdits) {
  Random random(1);
  Atlas atlas;
  std::vector<SE3> poses;
  for (int round = 0; round < 60; ++round) {
    const auto id = static_cast<KeyframeId>(round);
    const KeyframeId parent = round == 0 ? id : pick(atlas.keyframes, random).id;
    add_blank_keyframe(atlas, id, poses.emplace_back(random_motion(random, 1)));
    atlas.add_edge(id, {parent});
    for (int feature = 0; feature < 4; ++feature) atlas.add_landmark(Landmark<Points>{{id, feature}, Vector3::Zero()});
    for (int edit = 0; edit < 15; ++edit) {
      atlas.add_observation(pick(atlas.landmarks.points, random).id,
                            {pick(atlas.keyframes, random).id, random.index(features_per_keyframe)});
    }
    const auto a = pick(atlas.landmarks.points, random).id, b = pick(atlas.landmarks.points, random).id;
    if (a != b) atlas.merge_landmarks(a, b);
    const KeyframeId removed = pick(atlas.keyframes, random).id, heir = pick(atlas.keyframes, random).id;
    if (round % 2 == 0 && removed != heir) atlas.remove_keyframe(removed, heir);
    expect_both_sides_agree(atlas);
    expect_edges_join_all(atlas);
  }

  ASSERT_GT(atlas.removed_keyframes.size(), 15U);
  for (int i = 0; i < 60; ++i)
    EXPECT_LT(difference(atlas.camera_from_world({static_cast<KeyframeId>(i)}), poses[i]), 1e-9);
  for (const Keyframe& keyframe : atlas.keyframes) {
    for (const auto [other, shared] : atlas.covisible_with(keyframe.id)) {
      const KeyframeId partner = other;
      EXPECT_EQ(shared, std::ranges::count_if(atlas.landmarks.points, [&](const auto& point) {
                  return point.is_seen_by(keyframe.id) && point.is_seen_by(partner);
                }));
    }
  }
}

TEST(Atlas, LandmarksAndFramesMoveWithTheirKeyframe) {
  Random random(2);
  Atlas atlas;
  const KeyframeId id{0};
  const SE3 moved = random_motion(random, 1), offset = random_motion(random, 0.1);
  add_blank_keyframe(atlas, id, {});
  atlas.add_landmark(Landmark<Points>{{id, 0}, {1, 2, 3}});
  atlas.frames.push_back({5, {id, offset}});
  atlas.move_keyframes({{id, moved}});
  EXPECT_LT((moved * atlas.landmarks.points.begin()->in_world - Vector3(1, 2, 3)).norm(), 1e-12);
  EXPECT_LT(difference(to_se3(trajectory_of(atlas, MapId{0}).at(0).world_from_camera).inverse(), offset * moved),
            1e-12);
}

TEST(Atlas, TheLargestMapIsTheOneWithMostFrames) {
  Atlas atlas;
  for (int i = 0; i < 3; ++i) add_blank_keyframe(atlas, static_cast<KeyframeId>(i), {}, static_cast<MapId>(i / 2));
  EXPECT_EQ(maps_by_size(atlas), (std::vector{MapId{0}, MapId{1}}));
  atlas.frames.push_back({0, {KeyframeId{2}}});
  EXPECT_EQ(maps_by_size(atlas), (std::vector{MapId{1}, MapId{0}}));
  EXPECT_TRUE(trajectory_of(atlas, MapId{0}).empty());
}

TEST(Atlas, TellsEachConsumerWhatHasChangedSinceItAsked) {
  using Ids = std::vector<KeyframeId>;
  Atlas atlas;
  for (int id = 0; id < 5; ++id) add_blank_keyframe(atlas, KeyframeId{id}, {});
  atlas.add_landmark(Landmark<Points>{{KeyframeId{1}, 0}, {1, 2, 3}});
  const AtlasChanges first = atlas.changes_since(0);
  EXPECT_EQ(first.keyframes.size(), 5U);
  EXPECT_TRUE(std::as_const(atlas).covisible_with(KeyframeId{1}).empty());
  EXPECT_TRUE(atlas.changes_since(first.number).keyframes.empty());

  atlas.move_keyframes({{KeyframeId{1}, {Matrix3::Identity(), {1, 0, 0}}}});
  const AtlasChanges second = atlas.changes_since(first.number);
  EXPECT_EQ(second.keyframes, Ids{KeyframeId{1}});
  EXPECT_EQ(second.groups.points, Ids{KeyframeId{1}});
  EXPECT_TRUE(second.landmarks.points.empty());

  atlas.remove_keyframe(KeyframeId{3}, KeyframeId{4});
  atlas.keyframes[KeyframeId{4}].map = MapId{1};
  atlas.frames.push_back({0, {KeyframeId{3}}});
  EXPECT_EQ(atlas.changes_since(second.number).keyframes, (Ids{KeyframeId{3}, KeyframeId{4}}));
  EXPECT_EQ(atlas.changes_since(first.number).keyframes, (Ids{KeyframeId{1}, KeyframeId{3}, KeyframeId{4}}));
  EXPECT_EQ(atlas.changes_since(second.number).frame_blocks, std::vector<std::size_t>{0});
  EXPECT_EQ(atlas.keyframes_of(MapId{0}), (Ids{KeyframeId{0}, KeyframeId{1}, KeyframeId{2}}));
  EXPECT_EQ(atlas.census().frames_in(MapId{1}), 1U);
}

}  // namespace
}  // namespace plumbline
