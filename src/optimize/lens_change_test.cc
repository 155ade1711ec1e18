#include "optimize/lens_change.h"

#include <gtest/gtest.h>

namespace plumbline {
namespace {

TEST(LensChange, ItsSlopesAreThoseOfFiniteDifferencesAndStraighteningUndoesIt) {
  constexpr double step = 1e-6;
  const LensChange lens{{-0.05, 0.1, -0.15, 0.01, -0.03}};
  const Pinhole pinhole(Camera{640, 480, 500, 500, 320, 240});
  for (const Vector3& point : {Vector3(0.9, -0.5, 2), Vector3(-0.1, 0.2, 0.5)}) {
    for (int part = 0; part < LensChange::count; ++part) {
      LensChange moved = lens;
      moved.parts[part] += step;
      const Vector3 slope = (moved.apparent(point) - lens.apparent(point)) / step;
      EXPECT_LT((slope - LensChange::apparent_by_change(point).col(part)).norm(), 1e-6) << part;
    }
    for (int axis = 0; axis < 3; ++axis) {
      const Vector3 slope = (lens.apparent(point + step * Vector3::Unit(axis)) - lens.apparent(point)) / step;
      EXPECT_LT((slope - lens.apparent_by_point(point).col(axis)).norm(), 1e-5) << axis;
    }
    EXPECT_LT((lens.straightened(pinhole, pinhole.project(lens.apparent(point))) - pinhole.project(point)).norm(),
              0.01);
  }
}

}  // namespace
}  // namespace plumbline
