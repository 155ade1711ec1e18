#include "plumbline/slam.h"

#include <gmock/gmock.h>

#include <thread>

#include "plumbline/dense_mapper.h"
#include "plumbline/error.h"
#include "sim/scenes.h"
#include "sim/testing.h"
#include "system/worker.h"

namespace plumbline {
namespace {

// Small and few, since these tests also run under the sanitizers.
const Simulator& small_room() {
  static const Simulator simulator(make_scene("room", 0), {.rig = simulated_rig(240)});
  return simulator;
}

const std::vector<Frame>& short_walk() {
  static const std::vector<Frame> frames = [] {
    std::vector<Frame> rendered;
    for (int i = 0; i < 48; i += 4) rendered.push_back(small_room().frame(i));
    return rendered;
  }();
  return frames;
}

Options small_options(int threads, bool realtime = false) {
  return {.threads = threads, .realtime = realtime, .keypoints = {.count = 300}, .dense = {.voxel_m = 0.04}};
}

struct Outcome {
  Trajectory trajectory;
  std::vector<std::array<float, 3>> positions;
};

Outcome walk_with(const Options& options) {
  Slam slam(small_room().rig(), options);
  for (const Frame& frame : short_walk()) slam.track(frame);
  slam.finish();
  Outcome outcome{slam.trajectory()};
  for (const MapLine& line : slam.sparse_map().lines) outcome.positions.push_back(line.end);
  for (const CloudPoint& point : slam.cloud()) outcome.positions.push_back(point.position);
  return outcome;
}

TEST(Slam, GivesTheSameBytesAtAnyThreadCountAndBesideAnotherSlam) {
  const Outcome alone = walk_with(small_options(1));
  ASSERT_EQ(alone.trajectory.size(), short_walk().size());
  EXPECT_LT(worst_error_m(small_room(), alone.trajectory), 0.03);
  EXPECT_GT(alone.positions.size(), 1000U);

  std::array<Outcome, 2> outcomes;
  std::thread other([&] { outcomes[0] = walk_with(small_options(3)); });
  outcomes[1] = walk_with(small_options(0));
  other.join();
  for (const Outcome& outcome : outcomes) {
    ASSERT_EQ(outcome.trajectory.size(), alone.trajectory.size());
    for (std::size_t i = 0; i < alone.trajectory.size(); ++i) {
      EXPECT_EQ(outcome.trajectory[i].world_from_camera.translation, alone.trajectory[i].world_from_camera.translation);
    }
    EXPECT_TRUE(outcome.positions == alone.positions);
  }
}

TEST(Slam, TracksInRealTimeModeWhileItIsAskedForResults) {
  Slam slam(small_room().rig(), small_options(0, true));
  for (const Frame& frame : short_walk()) {
    EXPECT_EQ(slam.track(frame).state, TrackingState::tracking);
    if (frame.time_ns == short_walk()[6].time_ns) {
      EXPECT_FALSE(slam.cloud().empty());
    }
  }
  EXPECT_LT(worst_error_m(small_room(), slam.trajectory()), 0.04);
}

TEST(Slam, ASnapshotShowsTheFramesBeforeItWhileTrackingGoesOn) {
  Slam slam(small_room().rig(), small_options(0));
  std::vector<std::future<Snapshot>> snapshots;
  for (const Frame& frame : short_walk()) {
    slam.track(frame);
    snapshots.push_back(slam.snapshot());
  }
  for (std::size_t i = 0; i < snapshots.size(); ++i) EXPECT_EQ(snapshots[i].get().trajectory.size(), i + 1);
  slam.finish();
  EXPECT_EQ(slam.trajectory().back().world_from_camera.translation,
            walk_with(small_options(0)).trajectory.back().world_from_camera.translation);
}

TEST(Slam, PackedKeyframesGiveTheSameDenseMapElsewhere) {
  Options options = small_options(0);
  options.segmentation.enabled = true;
  Slam slam(small_room().rig(), options);
  for (const Frame& frame : short_walk()) slam.track(frame);
  slam.finish();
  const SparseMap map = slam.sparse_map();
  DenseMapper mapper(DenseMapper::rig_of_packed(slam.pack_keyframe(map.keyframe_ids.at(0)).get()), options);
  for (std::size_t i = 0; i < map.keyframes.size(); ++i)
    mapper.integrate_packed(slam.pack_keyframe(map.keyframe_ids[i]).get(), map.keyframes[i].world_from_camera);
  const Cloud own = slam.cloud(), other = mapper.cloud();
  ASSERT_GT(own.size(), 1000U);
  ASSERT_EQ(other.size(), own.size());
  for (std::size_t i = 0; i < own.size(); ++i) {
    ASSERT_LT((to_vector(own[i].position) - to_vector(other[i].position)).norm(), 1e-4);
    ASSERT_EQ(own[i].label, other[i].label);
  }

  EXPECT_EQ(slam.pack_keyframe(1000).get(), "");
  const std::string packed = slam.pack_keyframe(map.keyframe_ids[0]).get();
  for (std::size_t size = 0; size < packed.size(); size += 1 + size / 2)
    EXPECT_THROW(mapper.integrate_packed(packed.substr(0, size), {}), Error);
}

TEST(Slam, CanBeDestroyedAtAnyMoment) {
  for (const int frames : {0, 1, 5}) {
    Slam slam(small_room().rig(), small_options(0));
    for (int i = 0; i < frames; ++i) EXPECT_EQ(slam.track(short_walk()[i]).state, TrackingState::tracking);
  }
}

TEST(Slam, RefusesAFrameOutOfOrderAndCarriesOn) {
  const auto refusal = [](const char* text) { return testing::ThrowsMessage<Error>(testing::HasSubstr(text)); };
  Slam slam(small_room().rig(), small_options(0));
  EXPECT_TRUE(slam.trajectory().empty());
  slam.track(short_walk()[1]);
  EXPECT_THAT([&] { slam.track(short_walk()[0]); }, refusal("not newer"));
  EXPECT_EQ(slam.track(short_walk()[2]).state, TrackingState::tracking);
  EXPECT_THAT([&] { return slam.trajectory(1); }, refusal("no map 1"));
  slam.finish();
  EXPECT_THAT([&] { slam.track(short_walk()[3]); }, refusal("after finish"));
  EXPECT_EQ(slam.statistics().frames, 2);
}

TEST(Worker, KeepsOrderAndHandsOnAFailure) {
  for (const bool has_thread : {false, true}) {
    std::vector<int> order;
    Worker worker(has_thread, 2);
    for (int i = 0; i < 5; ++i) worker.post([&order, i] { order.push_back(i); });
    EXPECT_EQ(worker.run([&] { return order; }), (std::vector{0, 1, 2, 3, 4}));
    worker.post([] { throw Error("the disk is full"); });
    EXPECT_THROW(worker.run([] {}), Error);
    EXPECT_EQ(worker.run([] { return 7; }), 7);
  }
}

TEST(Worker, LetsAnUrgentJobGoAheadOfThoseThatWait) {
  std::vector<int> order;
  std::promise<void> has_begun, may_go_on;
  Worker worker(true, Worker::unlimited);
  worker.post([&] {
    has_begun.set_value();
    may_go_on.get_future().wait();
  });
  has_begun.get_future().wait();
  for (int i = 1; i <= 2; ++i) worker.post([&order, i] { order.push_back(i); });
  static_cast<void>(worker.ask([&] { order.push_back(0); }, Worker::Turn::next));
  EXPECT_EQ(worker.backlog(), 3);
  may_go_on.set_value();
  EXPECT_EQ(worker.run([&] { return order; }), (std::vector{0, 1, 2}));
}

// Many rounds, since ThreadSanitizer only objects when the worker is the last to hold an exception.
TEST(Worker, LetsGoOfAnExceptionBeforeTheCallerReadsIt) {
  const auto fail = [] { throw Error("the disk is full"); };
  const auto is_named = testing::ThrowsMessage<Error>(testing::HasSubstr("disk"));
  Worker worker(true, 2);
  for (int round = 0; round < 500; ++round) {
    EXPECT_THAT([&] { worker.run(fail); }, is_named);
    worker.post(fail);
    EXPECT_THAT([&] { worker.run([] {}); }, is_named);
  }
}

}  // namespace
}  // namespace plumbline
