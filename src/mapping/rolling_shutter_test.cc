#include <gtest/gtest.h>

#include <Eigen/Geometry>

#include "base/timing.h"
#include "mapping/testing.h"

namespace plumbline {
namespace {

// camera_from_world of a hand that sweeps to and fro, and nods.
SE3 swaying_pose(double time_s) {
  const Vector6 nod = (Vector6() << 0.1, 0, 0.03, 0, 0.15, 0.05).finished();
  return SE3::exp(std::sin(3.1 * time_s) * nod) * RoundRoom::pose_at(0.25 * time_s + 0.4 * std::sin(2.3 * time_s));
}

// Where a point appears when each row is taken at a time of its own, found by iteration on the true path.
Vector3 seen_by_rows(const Pinhole& pinhole, const Vector3& in_world, double time_s, double readout_s) {
  Vector3 in_camera = swaying_pose(time_s) * in_world;
  for (int i = 0; i < 4; ++i) {
    const double row_time = (pinhole.project(in_camera).y() + 0.5) / pinhole.height - 0.5;
    in_camera = swaying_pose(time_s + row_time * readout_s) * in_world;
  }
  return in_camera;
}

struct Swayed {
  double readout_s;
  double rms_m;  // Of the positions, after alignment.
};

Swayed sway(double readout_s, bool corrects) {
  constexpr int frames = 120;
  SparseSlam slam;
  slam.room.setup.options.mapping.rolling_shutter = corrects;
  const PerKind<Landmarks> truth = slam.room.landmarks;
  const auto time_of = [](int frame) { return to_seconds(frame_time_ns(frame)); };
  for (int frame = 0; frame < frames; ++frame) {
    const double time_s = time_of(frame);
    const SE3 camera_from_world = swaying_pose(time_s), world_from_camera = camera_from_world.inverse();
    slam.room.landmarks = truth;
    for_each_kind([&](auto kind) {
      for (auto& landmark : slam.room.landmarks[kind]) {
        auto vertices = vertices_of(landmark.in_world);
        for (Vector3& vertex : vertices) {
          if (slam.room.setup.lens.find_in_image(camera_from_world * vertex))
            vertex = world_from_camera * seen_by_rows(slam.room.setup.lens.pinhole(), vertex, time_s, readout_s);
        }
        landmark.in_world = from_vertices(vertices);
      }
    });
    slam.see(slam.room.observe(camera_from_world));
  }
  slam.mapper.finish();

  EXPECT_EQ(std::ssize(slam.atlas.frames), frames);
  Eigen::Matrix3Xd found(3, frames), expected(3, frames);
  for (int i = 0; i < frames; ++i) {
    found.col(i) = slam.atlas.camera_from_world(slam.atlas.frames.at(i).pose).inverse().translation;
    expected.col(i) = swaying_pose(time_of(i)).inverse().translation;
  }
  const Eigen::Isometry3d alignment(Eigen::umeyama(found, expected, false));
  return {slam.mapper.calibration().readout_s(), (alignment * found - expected).norm() / std::sqrt(frames)};
}

TEST(RollingShutter, IsFoundInEitherDirectionAndCorrected) {
  for (const double readout_s : {0.028, -0.012}) {
    const Swayed corrected = sway(readout_s, true), plain = sway(readout_s, false);
    EXPECT_NEAR(corrected.readout_s, readout_s, 0.15 * std::abs(readout_s));
    EXPECT_EQ(plain.readout_s, 0);
    EXPECT_LT(corrected.rms_m, 0.5 * plain.rms_m) << readout_s;
  }
}

TEST(RollingShutter, AGlobalShutterIsLeftAlone) {
  const Swayed result = sway(0, true);
  EXPECT_EQ(result.readout_s, 0);
  EXPECT_EQ(result.rms_m, sway(0, false).rms_m);
}

}  // namespace
}  // namespace plumbline
