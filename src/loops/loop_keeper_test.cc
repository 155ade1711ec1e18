#include "loops/loop_keeper.h"

#include <gtest/gtest.h>

#include "loops/pose_graph.h"
#include "loops/recognition.h"
#include "loops/testing.h"
#include "loops/undoing.h"
#include "loops/whereabouts.h"

namespace plumbline {
namespace {

struct GalleryWalk {
  static constexpr int panels = 50;
  static constexpr double step = 0.2;

  // Returns how the recognitions on the way have ended.
  std::map<Closure, int> walk_to(double place, bool closes_loops = true) {
    std::map<Closure, int> closures;
    while (step * slam.frame < place) {
      const KeyframeId id = slam.see(gallery.observe(step * slam.frame));
      if (id == KeyframeId::none) continue;
      index.prune(atlas);
      if (const auto found = closes_loops ? recognise_keyframe(setup, atlas, index, id) : std::nullopt) {
        const SE3 old_from_camera = atlas.camera_from_world({id}).inverse();
        ++closures[keeper.close(id, found->pose)];
        follow_correction(id, old_from_camera);
      }
      index.add(atlas.keyframes[id]);
    }
    return closures;
  }

  void follow_correction(KeyframeId id, const SE3& old_from_camera) {
    slam.tracker.adopt(copy_local_map(atlas, neighbourhood_of(atlas, id)), slam.tracker.newest_keyframe(),
                       (old_from_camera * atlas.camera_from_world({id})).inverse());
  }

  [[nodiscard]] static double place_at(std::int64_t time_ns) {
    return step * std::round(to_seconds(time_ns) / to_seconds(frame_time_ns(1)));
  }

  [[nodiscard]] double worst_error_m() const {
    double worst = 0;
    for (const auto& [time_ns, pose] : std::as_const(atlas.frames)) {
      const SE3 error = atlas.camera_from_world(pose) * gallery.pose_at(place_at(time_ns)).inverse();
      worst = std::max(worst, error.translation.norm());
    }
    return worst;
  }

  Gallery gallery{panels};
  SparseSlam slam{1, 0};
  const Setup& setup = slam.room.setup;
  Atlas& atlas = slam.atlas;
  PlaceIndex index;
  LoopKeeper keeper{setup, atlas};
};

TEST(LoopKeeper, TwoStretchesThatLookTheSameStayTwo) {
  GalleryWalk walk;
  walk.gallery.look_of = [](int panel) { return panel >= 36 && panel < 46 ? panel - 34 : panel; };
  std::map<Closure, int> closures = walk.walk_to(46);
  EXPECT_GT(closures[Closure::refused], 3);
  EXPECT_EQ(walk.keeper.loops(), 0);
  walk.walk_to(53);
  EXPECT_LT(walk.worst_error_m(), 0.15);
  EXPECT_EQ(walk.keeper.undone(), 0);
}

TEST(LoopKeeper, UndoesALoopThatLaterOnesContradict) {
  GalleryWalk walk;
  walk.walk_to(38);
  const KeyframeId id = walk.slam.tracker.newest_keyframe();
  const PoseGraph graph(walk.setup, walk.atlas, MapId{0});
  AnchoredPose wrong;
  for (double place = GalleryWalk::place_at(walk.atlas.keyframes[id].time_ns);
       wrong.anchor == KeyframeId::none || graph.surprise(id, wrong) < max_loop_surprise - 1; place -= 0.05) {
    wrong = {KeyframeId{0}, walk.gallery.pose_at(place)};
  }
  const SE3 old_from_camera = walk.atlas.camera_from_world({id}).inverse();
  ASSERT_EQ(walk.keeper.close(id, wrong), Closure::loop);
  walk.atlas.keyframes[id].edges.back().camera_from_source.information *= 1e4;  // As fused landmarks would hold it.
  walk.follow_correction(id, old_from_camera);
  ASSERT_GT(walk.worst_error_m(), 1);

  walk.walk_to(55);
  EXPECT_EQ(walk.keeper.undone(), 1);
  EXPECT_EQ(walk.keeper.loops(), 1);
  EXPECT_LT(walk.worst_error_m(), 0.3);
}

TEST(Undoing, PartsWhatTheLoopHasJoinedAndBendsTheMapBack) {
  GalleryWalk walk;
  walk.walk_to(20, false);
  Atlas& atlas = walk.atlas;
  std::map<KeyframeId, SE3> bent;
  for (KeyframeId id{0}; id < KeyframeId{10}; id = next(id))
    bent[id] = SE3{Matrix3::Identity(), {0, 0.03 * (10 - static_cast<int>(id)), 0}} * atlas.camera_from_world({id});
  atlas.move_keyframes(bent);
  walk.walk_to(51, false);

  const KeyframeId id = walk.slam.tracker.newest_keyframe();
  const SE3 before = atlas.camera_from_world({id});
  const auto found = recognise_keyframe(walk.setup, atlas, walk.index, id);
  ASSERT_TRUE(found);
  ClosedLoop closed;
  ASSERT_EQ(close_loop(walk.setup, id, found->pose, atlas, &closed), Closure::loop);
  const SE3 before_from_anchor = closed.tracked.camera_from_anchor;
  const std::size_t first_frame = atlas.frames.size();
  walk.follow_correction(id, before.inverse());
  walk.walk_to(54, false);
  const auto joins_the_ends = [&] {
    return std::ranges::any_of(atlas.covisible_with(id),
                               [](Covisible other) { return other.keyframe < KeyframeId{20}; });
  };
  ASSERT_TRUE(joins_the_ends());
  ASSERT_GT(difference(atlas.camera_from_world({id}), before), 0.2);
  const SE3 last_from_closer =
      atlas.camera_from_world(atlas.frames.back().pose) * atlas.camera_from_world({id}).inverse();

  undo_loop(walk.setup, closed, first_frame, atlas);
  EXPECT_FALSE(joins_the_ends());
  const SE3 unbent =
      before_from_anchor * atlas.camera_from_world({found->pose.anchor});  // Mapping has moved that since.
  EXPECT_LT(difference(atlas.camera_from_world({id}), unbent), 0.01);
  EXPECT_LT(difference(unbent, before), 0.1);
  EXPECT_LT(difference(atlas.camera_from_world(atlas.frames.back().pose), last_from_closer * unbent), 0.05);
  int seen = 0;
  const Keyframe& closer = atlas.keyframes[id];
  for (std::size_t feature = 0; feature < closer.landmarks.points.size(); ++feature) {
    if (const auto* point = atlas.landmarks.points.find(closer.landmarks.points[feature])) {
      seen += static_cast<int>(explains<Points>(walk.setup.model, closer.camera_from_world * point->in_world,
                                                closer.features->points[feature]));
    }
  }
  EXPECT_GT(seen, 100);
}

TEST(PoseGraph, BendsWhereTheLandmarksHoldLeast) {
  GalleryWalk walk;
  walk.walk_to(20, false);
  Atlas& atlas = walk.atlas;
  const KeyframeId weak{15}, last = walk.slam.tracker.newest_keyframe();
  LandmarkIds<Points> across;
  for (const auto& point : std::as_const(atlas.landmarks.points)) {
    const auto is_before = [&](Observation observation) { return observation.keyframe < weak; };
    if (std::ranges::any_of(point.observations, is_before) && !std::ranges::all_of(point.observations, is_before))
      across.push_back(point.id);
  }
  for (const LandmarkId<Points> id : across) atlas.remove_landmark(id);

  const auto step_to = [&](KeyframeId id) {
    return atlas.camera_from_world({id}) * atlas.camera_from_world({KeyframeId{static_cast<int>(id) - 1}}).inverse();
  };
  const SE3 weak_step = step_to(weak), firm_step = step_to(KeyframeId{5});
  PoseGraph graph(walk.setup, atlas, MapId{0});
  graph.relax(last, {KeyframeId{0}, SE3{Matrix3::Identity(), {0, 0.1, 0}} * atlas.camera_from_world({last})});
  atlas.move_keyframes(graph.moved_poses());
  EXPECT_GT(difference(step_to(weak), weak_step), 0.07);
  EXPECT_LT(difference(step_to(KeyframeId{5}), firm_step), 0.003);
}

TEST(Whereabouts, ReachFurtherTheLongerTheCameraIsLost) {
  Atlas atlas;
  const auto add = [&](int id, int map, double x_m) {
    atlas.add_keyframe({KeyframeId{id},
                        MapId{map},
                        frame_time_ns(30 * id),
                        {Matrix3::Identity(), {-x_m, 0, 0}},
                        std::make_shared<const Features>()});
  };
  add(0, 0, 0);
  add(1, 0, 30);
  atlas.add_edge(KeyframeId{1}, {KeyframeId{0}});
  Whereabouts whereabouts;
  EXPECT_TRUE(whereabouts.could_be_near(atlas, KeyframeId{0}));
  whereabouts.note_tracked(atlas, frame_time_ns(30), {KeyframeId{1}});
  whereabouts.note_lost(frame_time_ns(50));
  EXPECT_TRUE(whereabouts.could_be_near(atlas, KeyframeId{1}));
  EXPECT_FALSE(whereabouts.could_be_near(atlas, KeyframeId{0}));
  Whereabouts later = whereabouts;
  later.note_lost(frame_time_ns(600));
  EXPECT_TRUE(later.could_be_near(atlas, KeyframeId{0}));

  // A map that began a second after the camera was last seen.
  add(2, 1, 0);
  atlas.keyframes[KeyframeId{2}].is_origin = true;
  whereabouts.note_tracked(atlas, frame_time_ns(60), {KeyframeId{2}});
  EXPECT_TRUE(whereabouts.allows_merge(atlas, KeyframeId{2}, {KeyframeId{1}}));
  EXPECT_FALSE(whereabouts.allows_merge(atlas, KeyframeId{2}, {KeyframeId{0}}));
}

}  // namespace
}  // namespace plumbline
