#include "features/edge_search.h"

#include <gtest/gtest.h>

#include "base/random.h"
#include "features/keyline.h"

namespace plumbline {
namespace {

template <class Brightness>
GrayImage painted(Brightness brightness_at, Random& random) {
  GrayImage image(160, 120);
  for (int y = 0; y < image.height(); ++y) {
    for (int x = 0; x < image.width(); ++x)
      image(x, y) = std::lround(brightness_at(Vector2(x, y)) + random.normal(1.5));
  }
  return image;
}

TEST(FindEdge, PlacesASoftEdgeOfTheRightPolarityToATenthOfAPixel) {
  Random random(1);
  const Vector2 centre(80.3, 60.6);
  for (int trial = 0; trial < 30; ++trial) {
    const Vector2 normal = Eigen::Rotation2Dd(random.uniform(-3, 3)) * Vector2::UnitX();
    const double offset = random.uniform(-3.5, 3.5);
    const GrayImage image =
        painted([&](const Vector2& at) { return 120 + 50 * std::tanh(normal.dot(at - centre) - offset); }, random);
    EXPECT_NEAR(find_edge(image, centre, normal).value_or(NAN), offset, 0.1) << trial;
  }
  const GrayImage darkening =
      painted([](const Vector2& at) { return 120 - 8 * std::clamp(at.x() - 80, -12.0, 12.0); }, random);
  EXPECT_FALSE(find_edge(darkening, centre, Vector2::UnitX()));
}

TEST(FindEdge, TakesTheNearerOfTwo) {
  Random random(2);
  const GrayImage stairs = painted(
      [](const Vector2& at) { return 120 + 40 * std::tanh(at.x() - 77) + 30 * std::tanh(at.x() - 82); }, random);
  EXPECT_NEAR(find_edge(stairs, {78.5, 60}, Vector2::UnitX()).value_or(NAN), -1.5, 0.2);
  EXPECT_NEAR(find_edge(stairs, {80.5, 60}, Vector2::UnitX()).value_or(NAN), 1.5, 0.2);
}

// The edge is straight in ideal pixels, and so bent in the image.
TEST(FollowEdge, FindsAStraightEdgeThroughEitherLensAndPastAnObstacle) {
  Random random(3);
  for (const Camera& camera : {Camera{160, 120, 130, 130, 80, 60, {-0.25, 0.05}},
                               Camera{160, 120, 80, 80, 80, 60, {0.02, -0.01}, LensModel::fisheye}}) {
    const Lens lens(camera);
    const Segment2 truth{{20, 22}, {140, 38}};
    const Vector2 normal = normal_of(truth);
    const auto distance_of = [&](const Vector2& ideal) { return normal.dot(ideal - truth.start); };
    const GrayImage image = painted(
        [&](const Vector2& raw) {
          const Vector2 ideal = lens.undistort(raw);
          const double obstacle_px = std::abs(ideal.x() - 70) < 8 ? 3 : 0;
          return 120 + 50 * std::tanh(distance_of(ideal) - obstacle_px);
        },
        random);
    const Segment2 predicted{truth.start + 2.5 * normal, truth.end - 2 * normal};
    const std::optional<Segment2> found = follow_edge(image, lens, predicted);
    ASSERT_TRUE(found);
    EXPECT_NEAR(distance_of(found->start), 0, 0.2);
    EXPECT_NEAR(distance_of(found->end), 0, 0.2);
    EXPECT_GT(found->length(), 0.85 * truth.length());
    EXPECT_FALSE(follow_edge(image, lens, {predicted.end, predicted.start}));
    EXPECT_FALSE(follow_edge(image, lens, {truth.start + 15 * normal, truth.end + 15 * normal}));
  }
}

TEST(FollowEdge, SeldomTakesNoiseForAnEdge) {
  Random random(4);
  const Lens lens(Camera{160, 120, 130, 130, 80, 60});
  const GrayImage noise = painted([&](const Vector2&) { return random.uniform(60, 180); }, random);
  int found = 0;
  for (int row = 10; row < 110; ++row) found += follow_edge(noise, lens, {{20, row}, {140, row}}) ? 1 : 0;
  EXPECT_LT(found, 50);
}

}  // namespace
}  // namespace plumbline
