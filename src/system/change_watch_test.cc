#include <gmock/gmock.h>

#include "plumbline/plumbline.h"
#include "sim/scenes.h"
#include "sim/testing.h"

namespace plumbline {
namespace {

constexpr int frames_per_look = 6;  // Only these are rendered: five a second.

// A camera at rest in the room. A box stands before it in the second second, and is gone in the two after that.
class RestingCamera {
 public:
  explicit RestingCamera(const Rig& rig, double max_depth_m = INFINITY) : rig_(rig) {
    Scene scene = make_scene("room", 0);
    const SE3 pose = scene.world_from_camera(0);
    scene.world_from_camera = [still = pose](double) { return still; };
    Solid box = make_box({-0.15, -0.15, box_m}, {0.15, 0.15, box_m + 0.1}, {.tiles = {0.05, 0.03, 0.6, 0.05}});
    box.world_from_solid = pose * box.world_from_solid;
    for (const bool has_box : {false, true}) {
      if (has_box) scene.solids.push_back(box);
      const Simulator simulator(scene, {.rig = rig});
      for (int i = 0; i < 2; ++i) frames_.push_back(frame_of(simulator, i, max_depth_m));
    }
  }

  [[nodiscard]] const Rig& rig() const { return rig_; }

  void play(Slam& slam, bool has_box, double seconds) {
    for (int i = 0; i * frames_per_look < seconds * Simulator::frames_per_s; ++i, ++played_) {
      Frame frame = frames_[(has_box ? 2 : 0) + played_ % 2];
      frame.time_ns = Simulator::time_ns(frames_per_look * played_);
      frame.depth_time_ns.reset();
      ASSERT_TRUE(slam.track(frame).has_pose());
    }
  }

  // The world is the camera's frame.
  static int points_on_box(const Cloud& cloud) {
    return static_cast<int>(std::ranges::count_if(cloud, [](const CloudPoint& point) {
      return (to_vector(point.position) - Vector3(0, 0, box_m)).cwiseAbs().maxCoeff() < 0.2;
    }));
  }

 private:
  static constexpr double box_m = 0.9;

  // The middle of the view shows nothing beyond the given depth.
  static Frame frame_of(const Simulator& simulator, int index, double max_depth_m) {
    if (simulator.rig().right) return simulator.frame(index);
    Rendering rendering = simulator.render(index);
    DepthImage& depth = rendering.depth;
    for (int y = depth.height() / 4; y < depth.height() * 3 / 4; ++y) {
      for (int x = depth.width() / 4; x < depth.width() * 3 / 4; ++x) depth(x, y) *= depth(x, y) < max_depth_m ? 1 : 0;
    }
    return to_frame(std::move(rendering), 0);
  }

  Rig rig_;
  std::vector<Frame> frames_;
  int played_ = 0;
};

Options watching(DenseMethod method, int threads = 1) {
  return {.threads = threads, .keypoints = {.count = 300}, .dense = {.method = method, .voxel_m = 0.04, .range_m = 3}};
}

void expect_box_to_come_and_go(RestingCamera& camera, Slam& slam) {
  const DenseView view = slam.dense();
  camera.play(slam, false, 1);
  EXPECT_EQ(RestingCamera::points_on_box(slam.cloud()), 0);
  const std::uint64_t revision = view.revision();
  camera.play(slam, false, 1);
  static_cast<void>(slam.statistics());
  EXPECT_EQ(view.revision(), revision);  // Nothing is fused while nothing changes.
  camera.play(slam, true, 0.8);
  EXPECT_GT(RestingCamera::points_on_box(slam.cloud()), 30);
  camera.play(slam, false, 1);
  EXPECT_EQ(RestingCamera::points_on_box(slam.cloud()), 0);
}

TEST(ChangeWatch, ShowsABoxThatComesAndGoesBeforeACameraAtRestWithEveryMethod) {
  RestingCamera camera(simulated_rig(200));
  for (const DenseMethod method :
       {DenseMethod::octree, DenseMethod::tsdf, DenseMethod::multiscale, DenseMethod::octomap, DenseMethod::esdf}) {
    SCOPED_TRACE(static_cast<int>(method));
    Slam slam(camera.rig(), watching(method));
    expect_box_to_come_and_go(camera, slam);
    EXPECT_EQ(slam.statistics().keyframes, 1);
  }
}

TEST(ChangeWatch, DoesSoWithNothingInRangeBehindTheBoxAndWithTwoCameras) {
  for (RestingCamera camera : {RestingCamera(simulated_rig(200), 1.2),
                               RestingCamera(simulated_stereo_rig(LensModel::radial_tangential, 0.11, 240))}) {
    SCOPED_TRACE(camera.rig().right ? "stereo" : "void");
    Slam slam(camera.rig(), watching(DenseMethod::octomap));
    expect_box_to_come_and_go(camera, slam);
  }
}

TEST(ChangeWatch, DoesSoWhenOnlyLocalisingAndKeepsThePlansFrame) {
  RestingCamera camera(simulated_rig(200));
  const std::filesystem::path atlas = std::filesystem::path(testing::TempDir()) / "change_watch_test.plumb";
  const Pose frame = to_pose(camera_at({1, 2, 1.45}, 0.3, -0.3));
  {
    Slam slam(camera.rig(), watching(DenseMethod::none));
    EXPECT_THROW(slam.set_plan_frame(frame), Error);
    camera.play(slam, false, 0.4);
    EXPECT_FALSE(slam.plan_frame());
    slam.set_plan_frame(frame);
    slam.save(atlas);
  }
  Slam slam(camera.rig(), watching(DenseMethod::octomap), {.load = atlas, .localize_only = true});
  expect_box_to_come_and_go(camera, slam);
  EXPECT_LT((to_se3(slam.dense().floor_plan().plan_from_world) * to_se3(frame).inverse()).log().norm(), 1e-9);
  std::filesystem::remove(atlas);
}

TEST(ChangeWatch, GivesTheSameFinalMapOnAnyThreadsAndMemoryWhetherWatchedOrNot) {
  const RestingCamera first(simulated_rig(200));
  const auto final_map = [&](Options options, bool is_watched) {
    RestingCamera camera = first;
    Slam slam(camera.rig(), options);
    if (is_watched) static_cast<void>(slam.dense());
    for (const bool has_box : {false, true, false, true}) camera.play(slam, has_box, 0.6);
    slam.finish();
    const Cloud cloud = slam.cloud();
    EXPECT_EQ(RestingCamera::points_on_box(cloud) > 30, options.dense.keep_current);
    std::vector<std::array<float, 3>> positions;
    for (const CloudPoint& point : cloud) positions.push_back(point.position);
    return positions;
  };
  Options tight = watching(DenseMethod::tsdf, 0), off = watching(DenseMethod::tsdf);
  tight.dense.max_memory_mb = 1;
  off.dense.keep_current = false;
  EXPECT_EQ(final_map(watching(DenseMethod::tsdf), false), final_map(tight, true));
  final_map(off, false);
}

}  // namespace
}  // namespace plumbline
