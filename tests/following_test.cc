// Each step of following a camera, for every kind of sensor, against the simulator's truth.
#include "tracking/following.h"

#include <gtest/gtest.h>

#include <numeric>
#include <set>

#include "sim/scenes.h"
#include "sim/simulator.h"
#include "system/front_end.h"
#include "tracking/tracker.h"

namespace plumbline {
namespace {

enum class Sensor { rgbd, stereo, fisheye };

Rig rig_of(Sensor sensor) {
  constexpr int width_px = 480;
  if (sensor == Sensor::rgbd) return simulated_rig(width_px);
  return simulated_stereo_rig(sensor == Sensor::stereo ? LensModel::radial_tangential : LensModel::fisheye, 0.11,
                              width_px);
}

double median_of(std::vector<double> values) {
  std::ranges::sort(values);
  return values.at(values.size() / 2);
}

// A map of one keyframe, at its true pose, and two later frames in a row.
class Following : public testing::TestWithParam<Sensor> {
 protected:
  static constexpr int last_index = 3, index = 4;

  Following() {
    const View view{KeyframeId{0}, MapId{0}, 0, truth_at(0)};
    const DescribedKeyframe first = describe_keyframe(setup, {view, std::make_shared<const LocalMap>()},
                                                      std::move(see(simulator.frame(0))->description()));
    map = {first.fresh, {first.keyframe.view}};
    choice.carry_over({}, map);
    chosen = choice.choose(setup, map, truth);
  }

  [[nodiscard]] SE3 truth_at(int frame) const { return simulator.world_from_camera(frame).inverse(); }
  [[nodiscard]] std::unique_ptr<Perception> see(const Frame& frame) const { return front_end->perceive(frame, {}); }

  // The true pose, turned so that the middle of the image moves by so much.
  [[nodiscard]] SE3 off_by(double shift_px) const {
    return SE3::exp(Vector6(0.6, 0.8, 0, 0, 0, 0) * shift_px / setup.model.pinhole.focal_px()) * truth;
  }

  // How far a pose puts the landmarks from where they are.
  [[nodiscard]] double error_px(const SE3& camera_from_world) const {
    std::vector<double> errors;
    for (const int point : chosen.points) {
      const auto raw_from = [&](const SE3& pose) {
        return setup.lens.distort(setup.model.pinhole.project(pose * map.points[point].in_world));
      };
      errors.push_back((raw_from(camera_from_world) - raw_from(truth)).norm());
    }
    return median_of(errors);
  }

  [[nodiscard]] std::optional<Placement> follow(const Frame& before, const Frame& now) const {
    const auto last = see(before), sight = see(now);
    const SE3 steered =
        steer_by_last_frame(setup, map, chosen.points, {*last->octaves(), truth_at(last_index)}, *sight, off_by(8));
    const Placement placement = follow_camera(setup, map, chosen, *sight, steered, {off_by(8), 2});
    EXPECT_FALSE(sight->is_described());
    return is_beyond_doubt(placement) ? std::optional(placement) : std::nullopt;
  }

  [[nodiscard]] Matches matches_of(const PerKind<LandmarkIndices>& wanted, const Frame& frame, const SE3& pose) const {
    Placement placement;
    follow_landmarks(setup, map, wanted, *see(frame), pose, placement);
    return placement.matches;
  }

  // The frame, with each pixel made of its row and its column.
  template <class Change>
  [[nodiscard]] Frame changed(int frame_index, GrayImage& pixels, Change change) const {
    Frame frame = simulator.frame(frame_index);
    const GrayImage original = to_gray(frame.image);
    pixels = original;
    for (int y = 0; y < pixels.height(); ++y) {
      for (int x = 2; x < pixels.width() - 2; ++x) pixels(x, y) = change(original.row(y) + x);
    }
    frame.image = {pixels.row(0), pixels.width(), pixels.height(), 0, PixelFormat::gray8};
    return frame;
  }

  Simulator simulator{make_scene("room", 0), {.rig = rig_of(GetParam())}};
  plumbline::Setup setup{simulator.rig(), {.dense = {.method = DenseMethod::none}}};
  std::unique_ptr<FrontEnd> front_end =
      (simulator.rig().right ? make_stereo_front_end : make_rgbd_front_end)(simulator.rig(), setup);
  SE3 truth = truth_at(index);
  LocalMap map;
  LandmarkChoice choice;
  PerKind<LandmarkIndices> chosen;
};

INSTANTIATE_TEST_SUITE_P(Sensors, Following, testing::Values(Sensor::rgbd, Sensor::stereo, Sensor::fisheye));

TEST_P(Following, ChoosesLandmarksInViewAndSpreadOutAndPassesOverThoseItMisses) {
  setup.options.tracking.points = 100;
  const PerKind<LandmarkIndices> first = choice.choose(setup, map, truth);
  ASSERT_EQ(std::set(first.points.begin(), first.points.end()).size(), 100);
  const auto cells_of = [&](std::span<const int> points) {
    std::set<std::pair<int, int>> cells;
    for (const int point : points) {
      const Vector2 raw = setup.lens.find_in_image(truth * map.points[point].in_world).value();
      cells.emplace(raw.x() / 60, raw.y() / 60);
    }
    return std::ssize(cells);
  };
  EXPECT_GT(cells_of(first.points), 0.8 * cells_of(chosen.points));
  EXPECT_TRUE(choice.choose(setup, map, SE3::exp(Vector6(0, 3.1, 0, 0, 0, 0)) * truth).points.empty());

  // It remembers by the landmark's id, whatever its place in the next local map.
  for (int frame = 0; frame < 3; ++frame) choice.learn(first, {});
  LocalMap reversed = map;
  std::ranges::reverse(reversed.points);
  choice.carry_over(map, reversed);
  const auto was_missed = [&](int point) {
    return std::ranges::count(first.points, map.points.size() - 1 - point) > 0;
  };
  EXPECT_LT(std::ranges::count_if(choice.choose(setup, reversed, truth).points, was_missed), 35);
}

TEST_P(Following, SteeringBringsAPredictionWithinReachOfThePatches) {
  const auto last = see(simulator.frame(last_index)), sight = see(simulator.frame(index));
  for (const double shift_px : {0, 6, 14}) {
    const SE3 steered = steer_by_last_frame(setup, map, chosen.points, {*last->octaves(), truth_at(last_index)}, *sight,
                                            off_by(shift_px));
    EXPECT_LT(error_px(steered), 1) << shift_px;
  }
}

TEST_P(Following, FindsPointsAndLinesWhereTheyAre) {
  const Frame frame = simulator.frame(index);
  const Matches matches = matches_of(chosen, frame, off_by(1.5));
  const Pinhole& pinhole = setup.model.pinhole;
  std::vector<double> points, lines;
  for (const auto& match : matches.points.found) {
    const Vector2 expected = pinhole.project(truth * map.points[match.landmark].in_world);
    points.push_back(
        (setup.lens.distort(match.measurement.pixel.cast<double>()) - setup.lens.distort(expected)).norm());
  }
  for (const auto& match : matches.lines.found) {
    const Segment2 expected = project_visible(setup, truth * map.lines[match.landmark].in_world).value();
    lines.push_back(std::abs(normal_of(expected).dot(match.measurement.pixels.at(0.5) - expected.start)));
  }
  EXPECT_GT(points.size(), 0.7 * chosen.points.size());
  EXPECT_GT(lines.size(), 0.7 * chosen.lines.size());
  EXPECT_LT(median_of(points), 0.25);
  EXPECT_LT(median_of(lines), 0.3);
}

TEST_P(Following, FitsThePoseWithPointsOrLinesAndThroughBlurOrAChangeOfExposure) {
  const Frame last = simulator.frame(last_index), frame = simulator.frame(index);
  EXPECT_LT(error_px(follow(last, frame).value().camera_from_world()), 0.15);

  GrayImage pixels;
  const auto dim = [](const std::uint8_t* pixel) { return 10 + 0.45 * *pixel; };
  const auto smear = [](const std::uint8_t* pixel) { return std::accumulate(pixel - 2, pixel + 3, 2) / 5; };
  EXPECT_LT(error_px(follow(last, changed(index, pixels, dim)).value().camera_from_world()), 0.15);
  EXPECT_LT(error_px(follow(last, changed(index, pixels, smear)).value().camera_from_world()), 0.3);

  Matches lines = matches_of({{}, chosen.lines}, frame, off_by(2));
  const PoseFit fit = fit_matches(setup, map, off_by(2), std::array{loosely(off_by(2))}, lines);
  EXPECT_LT(error_px(fit.camera_from_world.mean), 0.4);
}

TEST_P(Following, LeavesAnotherPlaceAndDarknessToRecovery) {
  const Frame last = simulator.frame(last_index);
  GrayImage pixels;
  EXPECT_FALSE(follow(last, simulator.frame(simulator.scene().frames / 2)));
  EXPECT_FALSE(follow(last, changed(index, pixels, [](const std::uint8_t*) { return 0; })));
}

TEST_P(Following, TheTrackerDescribesOnlyKeyframesAndOnlyAfterTheirPose) {
  Tracker tracker(setup, Atlas{}, false, [](const Features&) { return Recollection{}; });
  int drafts = 0;
  for (int i = 0; i < 24; i += 2) {
    const Frame frame = simulator.frame(i);
    const auto sight = see(frame);
    const Tracker::Result result = tracker.track(frame.time_ns, *sight);
    ASSERT_EQ(result.estimate.state, TrackingState::tracking) << i;
    EXPECT_EQ(sight->is_described(), i == 0);
    const SE3 error = truth_at(i) * truth_at(0).inverse() * to_se3(result.estimate.world_from_camera);
    EXPECT_LT(error.translation.norm(), 0.02) << i;
    if (!result.draft) continue;
    ++drafts;
    tracker.adopt(describe_keyframe(setup, *result.draft, std::move(sight->description())));
  }
  EXPECT_GE(drafts, 1);
}

}  // namespace
}  // namespace plumbline
