// The motion between two cameras that measure no depth.
#pragma once

#include <span>

#include "geometry/se3.h"

namespace plumbline {

// The unit vectors along which two cameras see one point. The pairing may be wrong.
struct RayPair {
  Vector3 first;
  Vector3 second;
  double sigma_rad;
};

struct TwoViewTurn {
  Matrix3 second_from_first;
  double relief_rad;  // The median angle that it leaves between the rays. Only that tells of a translation.
};

// The rotation that explains the pairs best on its own.
TwoViewTurn fit_turn(std::span<const RayPair> pairs);

struct TwoViewMotion {
  SE3 second_from_first;      // Its translation has the length 1.
  bool is_ambiguous = false;  // Another motion, which turns further, fits as well. Two views of a plane may allow that.
  bool has_rival = false;     // Another is not far worse, so errors of the lens or the shutter may have decided.
};

// Minimises Sampson's error from that rotation and from translations in all directions, and compares the minima. So a
// plane needs no model of its own: it only has two of them.
TwoViewMotion fit_two_views(std::span<const RayPair> pairs, const Matrix3& turn);

}  // namespace plumbline
