#include "loops/place_index.h"

#include <gtest/gtest.h>

#include "tracking/testing.h"

namespace plumbline {
namespace {

TEST(PlaceIndex, RanksTheSamePlaceFirstAndForgetsRemovedKeyframes) {
  Random random(1);
  Atlas atlas;
  PlaceIndex index;
  for (int id = 0; id < 100; ++id) {
    auto features = std::make_shared<Features>();
    for (int i = 0; i < 100; ++i) features->points.push_back({.descriptor = random_descriptor(random), .depth_m = 1});
    atlas.add_keyframe({static_cast<KeyframeId>(id), MapId{0}, 0, {}, features});
    index.add(static_cast<KeyframeId>(id), features);
  }
  const auto revisit = [&](KeyframeId id) {
    Features features = *atlas.keyframes[id].features;
    for (Keypoint& keypoint : features.points) keypoint.descriptor = with_flipped_bits(keypoint.descriptor, 30, random);
    return features;
  };
  for (const Keyframe& keyframe : atlas.keyframes) {
    const std::vector<PlaceCandidate> candidates = index.query(revisit(keyframe.id));
    ASSERT_EQ(candidates.size(), 1U);
    EXPECT_EQ(candidates[0].keyframe, keyframe.id);
    EXPECT_GT(candidates[0].votes, 30);
  }

  const Features of_removed = revisit(KeyframeId{7});
  atlas.remove_keyframe(KeyframeId{7}, KeyframeId{8});
  index.prune(atlas);
  EXPECT_TRUE(index.query(of_removed).empty());
  EXPECT_FALSE(index.query(revisit(KeyframeId{8})).empty());
}

TEST(DescriptorTree, StaysSmallWhenAllDescriptorsAreTheSame) {
  DescriptorTree tree(0);
  std::vector<DescriptorTree::Entry> entries(1000);
  for (int i = 0; i < 1000; ++i) tree.insert(entries[i] = {{1, 2, 3, 4}, static_cast<KeyframeId>(i)});
  EXPECT_LE(tree.candidates({1, 2, 3, 4}).size(), 32U);
  EXPECT_EQ(tree.candidates({1, 2, 3, 4}).back()->keyframe, KeyframeId{999});
}

}  // namespace
}  // namespace plumbline
