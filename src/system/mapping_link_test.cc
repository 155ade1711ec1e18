#include "system/mapping_link.h"

#include <gtest/gtest.h>

#include "sim/scenes.h"
#include "sim/testing.h"

namespace plumbline {
namespace {

// Tracking in real time, as Slam drives it. A test that waited for mapping would never end.
struct LiveTracking {
  Estimate track(const Frame& frame) {
    const std::int64_t time_ns = Simulator::time_ns(frames++);
    std::unique_ptr<Perception> seen = front_end->perceive(frame, {});
    link.deliver(time_ns, tracker);
    Tracker::Result result = tracker.track(time_ns, *seen);
    seen->keep_pixels();
    link.send(result, std::move(seen), tracker);
    return result.estimate;
  }

  Simulator simulator{make_scene("room", 0), {.rig = simulated_rig(240)}};
  Setup setup{simulator.rig(), {.realtime = true, .keypoints = {.count = 300}, .dense = {.method = DenseMethod::none}}};
  std::unique_ptr<FrontEnd> front_end = make_rgbd_front_end(simulator.rig(), setup);
  MappingLink link{setup, simulator.rig(), {}};
  Tracker tracker{setup, link.first_atlas(), false,
                  [this](const Features& features) { return link.recognise(features); }};
  int frames = 0;
};

TEST(MappingLink, InRealTimeNoPoseWaitsForMappingThatIsStuck) {
  LiveTracking live;
  std::promise<void> may_go_on;
  live.link.post([stuck = may_go_on.get_future()](BackEnd&) { stuck.wait(); });

  int keyframes = 0;
  for (int i = 0; i < 20; i += 2) {
    const Estimate estimate = live.track(live.simulator.frame(i));
    EXPECT_EQ(estimate.state, TrackingState::tracking) << i;
    keyframes += estimate.is_keyframe ? 1 : 0;
  }
  EXPECT_GE(keyframes, 2);

  // However many jobs wait, a lost frame gets its answer. No new map begins before mapping has had its say.
  for (int i = 0; i < 300; ++i) live.link.post([](BackEnd&) {});
  const Frame elsewhere = live.simulator.frame(live.simulator.scene().frames / 2);
  for (int i = 0; i < 2; ++i) {
    EXPECT_EQ(live.track(elsewhere).state, TrackingState::lost);
    live.frames += 10 * Simulator::frames_per_s;
  }

  may_go_on.set_value();
  EXPECT_EQ(live.link.run([](const BackEnd& back_end) { return back_end.atlas().frames.size(); }), 10);
  EXPECT_TRUE(live.track(elsewhere).is_keyframe);
}

}  // namespace
}  // namespace plumbline
