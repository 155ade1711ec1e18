#include "geometry/rigid_ransac.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "base/random.h"
#include "geometry/so3.h"

namespace plumbline {
namespace {

constexpr double range_tolerance = 0.06;  // As a share of the range.
constexpr int max_draws = 20000;          // Most are rejected by their side lengths alone, for a few nanoseconds.
constexpr int max_models = 400;
constexpr int clean_rigid_triples = 20;  // Many are too noisy to be of use.

bool agrees(const PointPair& pair, const SE3& target_from_source) {
  const Vector3 moved = target_from_source * pair.in_source;
  const double range2 = pair.in_target.squaredNorm();
  return (moved - pair.in_target).squaredNorm() < square(range_tolerance) * range2 &&
         moved.cross(pair.in_target).squaredNorm() < square(pair.tolerance_rad * range2);
}

// A rigid motion keeps distances, and a short side says little about rotation.
bool is_useful_side(const PointPair& a, const PointPair& b) {
  constexpr double min_length = 0.04, max_stretch = 0.025;  // As shares of the range.
  const double range = (a.in_target.norm() + b.in_target.norm()) / 2;
  const double length = (a.in_target - b.in_target).norm();
  return length > min_length * range && std::abs(length - (a.in_source - b.in_source).norm()) < max_stretch * range;
}

SE3 least_squares_motion(std::span<const PointPair> pairs) {
  Vector3 source_mean = Vector3::Zero(), target_mean = Vector3::Zero();
  for (const PointPair& pair : pairs) {
    source_mean += pair.in_source / static_cast<double>(pairs.size());
    target_mean += pair.in_target / static_cast<double>(pairs.size());
  }
  Matrix3 correlation = Matrix3::Zero();
  for (const PointPair& pair : pairs) {
    correlation += (pair.in_target - target_mean) * (pair.in_source - source_mean).transpose();
  }
  const Matrix3 rotation = nearest_rotation(correlation);
  return {rotation, target_mean - rotation * source_mean};
}

RigidFit score(std::span<const PointPair> pairs, const SE3& target_from_source) {
  const auto inliers = std::ranges::count_if(pairs, [&](const auto& pair) { return agrees(pair, target_from_source); });
  return {target_from_source, static_cast<int>(inliers)};
}

// Three noisy points give a rough motion. Refitting to its inliers gathers more of them.
RigidFit polish(std::span<const PointPair> pairs, RigidFit fit) {
  std::vector<PointPair> inliers;
  while (fit.inliers > 3) {
    inliers.clear();
    std::ranges::copy_if(pairs, std::back_inserter(inliers),
                         [&](const PointPair& pair) { return agrees(pair, fit.target_from_source); });
    const RigidFit refit = score(pairs, least_squares_motion(inliers));
    const bool grew = refit.inliers > fit.inliers;
    if (refit.inliers >= fit.inliers) fit = refit;
    if (!grew) break;
  }
  return fit;
}

}  // namespace

std::optional<RigidFit> fit_rigid_motion(std::span<const PointPair> pairs, int min_inliers) {
  const int count = static_cast<int>(pairs.size());
  if (count < std::max(3, min_inliers)) return std::nullopt;

  Random random(1);
  RigidFit best;
  double draws_needed = max_draws;
  for (int draw = 0, models = 0; draw < draws_needed && models < max_models; ++draw) {
    const std::array triple{pairs[random.index(count)], pairs[random.index(count)], pairs[random.index(count)]};
    if (!is_useful_side(triple[0], triple[1]) || !is_useful_side(triple[1], triple[2]) ||
        !is_useful_side(triple[2], triple[0])) {
      continue;
    }
    ++models;
    const RigidFit fit = score(pairs, least_squares_motion(triple));
    if (fit.inliers <= best.inliers) continue;
    best = polish(pairs, fit);
    draws_needed =
        std::min<double>(max_draws, clean_rigid_triples * std::pow(static_cast<double>(count) / best.inliers, 3));
  }
  if (best.inliers < min_inliers) return std::nullopt;
  return best;
}

}  // namespace plumbline
