#include "features/patch.h"

#include <gtest/gtest.h>

#include <functional>
#include <limits>

#include "base/random.h"

namespace plumbline {
namespace {

using Pattern = std::function<double(const Vector2&)>;

// Where a dark and a bright sector meet, with soft edges.
double junction(const Vector2& point) {
  return 110 + 45 * std::tanh(point.x() + 0.3 * point.y()) * std::tanh(point.y()) + 25 * std::tanh(point.y());
}

GrayImage render(const Pattern& surface, const Vector2& centre,
                 const Matrix2& surface_from_image = Matrix2::Identity()) {
  GrayImage image(40, 40);
  for (int y = 0; y < 40; ++y) {
    for (int x = 0; x < 40; ++x) image(x, y) = std::lround(surface(surface_from_image * (Vector2(x, y) - centre)));
  }
  return image;
}

std::optional<Vector2> align_patch(const Patch& patch, const Matrix2& warp, const GrayImage& image,
                                   const Vector2& start) {
  return Template(patch, warp).align(image, start);
}

const Vector2 middle(20.2, 19.6);
const Matrix2 unwarped = Matrix2::Identity();

TEST(Patch, IsCentredBetweenPixelsAndRepeatsTheBorder) {
  const GrayImage ramp = render([](const Vector2& point) { return 4 * point.x() + 2 * point.y(); }, {0, 0});
  const Patch inside = cut_patch(ramp, {20.25, 11}), outside = cut_patch(ramp, {0, 39});
  EXPECT_EQ(inside.pixels.front(), 4 * 12.75 + 2 * 3.5);
  EXPECT_EQ(inside.pixels.back(), 4 * 27.75 + 2 * 18.5);
  EXPECT_EQ(outside.pixels.front(), 2 * 31.5);
  EXPECT_EQ(outside.pixels.back(), 4 * 7.5 + 2 * 39);
}

TEST(AlignPatch, FindsThePointUnderWarpGainOffsetAndNoise) {
  const Patch patch = cut_patch(render(junction, middle), middle);
  Random random(1);
  constexpr int trials = 100;
  double squared_error = 0;
  for (int trial = 0; trial < trials; ++trial) {
    const Matrix2 stretch{{random.uniform(0.8, 1.25), random.uniform(-0.2, 0.2)}, {0, random.uniform(0.8, 1.25)}};
    const Matrix2 warp = Eigen::Rotation2Dd(random.uniform(-3, 3)) * stretch;
    const Vector2 truth{random.uniform(18, 22), random.uniform(18, 22)};
    const double gain = random.uniform(0.5, 1.2), offset = random.uniform(-10, 25);
    const GrayImage image =
        render([&](const Vector2& point) { return gain * junction(point) + offset + random.normal(1); }, truth, warp);
    const auto found =
        align_patch(patch, warp, image, truth + Vector2{random.uniform(-1.2, 1.2), random.uniform(-1.2, 1.2)});
    ASSERT_TRUE(found) << trial;
    squared_error += (*found - truth).squaredNorm();
  }
  EXPECT_LT(std::sqrt(squared_error / trials), 0.06);
}

TEST(AlignPatch, RefusesEdgesAndPlainSurfaces) {
  const Pattern edge = [](const Vector2& point) { return 110 + 80 * std::tanh(0.8 * point.x() + 0.4 * point.y()); };
  const Pattern plain = [](const Vector2&) { return 90; };
  for (const Pattern& surface : {edge, plain}) {
    const GrayImage image = render(surface, middle);
    EXPECT_FALSE(align_patch(cut_patch(image, middle), unwarped, image, middle));
  }
}

TEST(AlignPatch, RefusesWhatDoesNotLookLikeThePatch) {
  const Patch patch = cut_patch(render(junction, middle), middle);
  Random random(2);
  const Pattern noise = [&](const Vector2&) { return random.uniform(0, 255); };
  const Pattern negative = [](const Vector2& point) { return 255 - junction(point); };
  for (int trial = 0; trial < 20; ++trial) EXPECT_FALSE(align_patch(patch, unwarped, render(noise, middle), middle));
  EXPECT_FALSE(align_patch(patch, unwarped, render(negative, middle), middle));
  EXPECT_FALSE(align_patch(patch, unwarped, GrayImage(40, 40), middle));
}

TEST(AlignPatch, RefusesToLeaveTheStartTheImageOrThePatch) {
  const GrayImage image = render(junction, middle);
  const Patch patch = cut_patch(image, middle);
  const double nan = std::numeric_limits<double>::quiet_NaN();
  EXPECT_TRUE(align_patch(patch, unwarped, image, middle + Vector2(2, 0)));
  EXPECT_FALSE(align_patch(patch, unwarped, image, middle + Vector2(Template::max_shift_px + 0.3, 0)));
  EXPECT_FALSE(align_patch(patch, unwarped, render(junction, {3, 20}), {3, 20}));
  EXPECT_FALSE(align_patch(patch, unwarped, render(junction, {20, 36}), {20, 36}));
  EXPECT_FALSE(align_patch(patch, 2.5 * unwarped, image, middle));
  EXPECT_FALSE(align_patch(patch, nan * unwarped, image, middle));
  EXPECT_FALSE(align_patch(patch, unwarped, image, {nan, nan}));
}

}  // namespace
}  // namespace plumbline
