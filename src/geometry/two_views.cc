#include "geometry/two_views.h"

#include <algorithm>
#include <numbers>
#include <vector>

#include "base/median.h"
#include "geometry/positive.h"
#include "geometry/so3.h"

namespace plumbline {
namespace {

constexpr int turn_iterations = 8;
constexpr int translation_starts = 12;
constexpr int two_view_iterations = 14;
// Cauchy's loss narrows from the first of these to the second, in deviations.
constexpr double widest_loss = 8, narrowest_loss = 0.7, loss_narrowing = 0.7;
constexpr double max_pair_cost = 4;
// A motion is another one if its translation points this differently, and fits as well if it costs at most so much more
// for each pair.
constexpr double other_direction_rad = 0.3;
constexpr double rival_cost_per_pair = 0.04;
constexpr double far_worse_factor = 2;

// With a and b the two rays in the second camera's axes, the error is t · (a × b) over the length of its gradient.
struct SampsonError {
  SampsonError(const RayPair& pair, const SE3& motion) {
    const Vector3 a = motion.rotation * pair.first;
    const Vector3 &b = pair.second, &t = motion.translation;
    const double length2 = 2 - square(t.dot(a)) - square(t.dot(b)) + square(pair.sigma_rad);
    const double weight = 1 / (pair.sigma_rad * std::sqrt(length2));
    value = weight * t.dot(a.cross(b));
    const Vector3 by_turn = weight * a.cross(b.cross(t)) + value / length2 * t.dot(a) * a.cross(t);
    const Vector3 by_shift = weight * a.cross(b) + value / length2 * (t.dot(a) * a + t.dot(b) * b);
    jacobian << by_turn, by_shift - t.dot(by_shift) * t;
  }

  double value;
  Vector6 jacobian;
};

SE3 descend(std::span<const RayPair> pairs, SE3 motion) {
  double loss = widest_loss;
  for (int iteration = 0; iteration < two_view_iterations; ++iteration) {
    Matrix6 hessian = Matrix6::Identity();  // Nothing else holds the length of the translation.
    Vector6 gradient = Vector6::Zero();
    for (const RayPair& pair : pairs) {
      const SampsonError error(pair, motion);
      const Vector6 weighted = error.jacobian / (1 + square(error.value / loss));
      hessian.noalias() += weighted * error.jacobian.transpose();
      gradient += error.value * weighted;
    }
    const Vector6 step = -solve_positive(hessian, gradient);
    motion = {rotation_exp(step.head<3>()) * motion.rotation, (motion.translation + step.tail<3>()).normalized()};
    loss = std::max(narrowest_loss, loss * loss_narrowing);
  }
  return motion;
}

// A point that would lie behind the cameras can do no better than to lie at infinity.
double two_view_cost(std::span<const RayPair> pairs, const SE3& motion) {
  double sum = 0;
  for (const RayPair& pair : pairs) {
    const Vector3 a = motion.rotation * pair.first;
    const bool is_in_front = (pair.second - a).dot(motion.translation) > 0;
    const double cost = is_in_front ? square(SampsonError(pair, motion).value)
                                    : (pair.second - a).squaredNorm() / (2 * square(pair.sigma_rad));
    sum += std::min(cost, max_pair_cost);
  }
  return sum;
}

// Evenly over half of the sphere, since the error does not depend on the sign.
Vector3 start_direction(int index) {
  constexpr double golden_angle_rad = 2 * std::numbers::pi / square(std::numbers::phi);
  const double z = (index + 0.5) / translation_starts, radius = std::sqrt(1 - square(z));
  return {radius * std::cos(index * golden_angle_rad), radius * std::sin(index * golden_angle_rad), z};
}

}  // namespace

TwoViewTurn fit_turn(std::span<const RayPair> pairs) {
  TwoViewTurn turn{Matrix3::Identity(), 1};
  std::vector<double> angles(pairs.size());
  for (int iteration = 0; iteration < turn_iterations && !pairs.empty(); ++iteration) {
    const auto angle_of = [&](const RayPair& pair) {
      return (pair.second - turn.second_from_first * pair.first).norm();
    };
    Matrix3 correlation = Matrix3::Zero();
    for (const RayPair& pair : pairs) {
      const double weight = 1 / (1 + square(angle_of(pair) / (2 * turn.relief_rad + pair.sigma_rad)));
      correlation += weight * pair.second * pair.first.transpose();
    }
    turn.second_from_first = nearest_rotation(correlation);
    std::ranges::transform(pairs, angles.begin(), angle_of);
    turn.relief_rad = upper_median(angles);
  }
  return turn;
}

TwoViewMotion fit_two_views(std::span<const RayPair> pairs, const Matrix3& turn) {
  struct Minimum {
    SE3 motion;
    double cost;
  };
  std::vector<Minimum> minima;
  for (int start = 0; start < translation_starts; ++start) {
    const SE3 found = descend(pairs, {turn, start_direction(start)});
    for (const SE3& motion : {found, SE3{found.rotation, -found.translation}})
      minima.push_back({motion, two_view_cost(pairs, motion)});
  }
  std::ranges::stable_sort(minima, {}, &Minimum::cost);
  const Minimum& best = minima.front();
  const auto rival = std::ranges::find_if(minima, [&](const Minimum& other) {
    return other.motion.translation.dot(best.motion.translation) < std::cos(other_direction_rad);
  });
  const double as_good = best.cost + rival_cost_per_pair * static_cast<double>(pairs.size());
  if (rival == minima.end() || rival->cost > far_worse_factor * as_good) return {best.motion};
  if (rival->cost > as_good) return {best.motion, false, true};
  return {rival->motion.angle_rad() < best.motion.angle_rad() ? rival->motion : best.motion, true, true};
}

}  // namespace plumbline
