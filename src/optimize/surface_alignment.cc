#include "optimize/surface_alignment.h"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <vector>

#include "geometry/depth_noise.h"

namespace plumbline {
namespace {

constexpr int max_iterations = 20;
constexpr double converged_step_chi2 = 0.3;
constexpr int min_facets = 100;
constexpr int min_agreeing_per_seen_through = 5;
// A facet agrees with its partner if it lies within the sum of these of that one's plane.
constexpr double agreement_margin_m = 0.01, agreement_sigmas = 3;
constexpr double min_normal_cosine = 0.7;
constexpr double max_gap = 0.2;  // Between partners, as a share of their depth.

constexpr double warp_error = 0.003;  // Of a whole depth image, as a share of the depth.

// Noisy normals seem to constrain every direction a little. Below this share of the total weight, that is all it is.
constexpr double min_constraint = 0.004;

struct Pair {
  Vector3 point;  // Of the reference, in the current camera's frame.
  Vector3 normal;
  double error_m;
  double sigma_m;
};

double facet_sigma_m(double depth_m, const DepthOptions& noise) {
  return depth_sigma_m(depth_m, noise) / 2 + warp_error * depth_m;
}

// Pairs each facet of the reference with the one that it lands on, and counts how they compare.
void associate(const Surface& current, const Surface& reference, const Lens& lens, const DepthOptions& noise,
               SurfaceAlignment& alignment, std::vector<Pair>& pairs) {
  const SE3& current_from_reference = alignment.current_from_reference.mean;
  alignment.agreeing = alignment.seen_through = alignment.hidden = 0;
  pairs.clear();
  for (const Facet& facet : reference.facets.pixels()) {
    if (!facet.has_normal()) continue;
    const Vector3 point = current_from_reference * facet.position.cast<double>();
    const Facet* partner = current.facet_towards(point, lens);
    if (partner == nullptr || !partner->has_normal()) continue;

    const Vector3 gap = point - partner->position.cast<double>();
    const Vector3 partner_normal = partner->normal.cast<double>();
    const double sigma_m = facet_sigma_m(std::max<double>(point.z(), facet.position.z()), noise);
    const double height_m = partner_normal.dot(gap), tolerance_m = agreement_margin_m + agreement_sigmas * sigma_m;
    ++(height_m > tolerance_m    ? alignment.seen_through
       : height_m < -tolerance_m ? alignment.hidden
                                 : alignment.agreeing);

    const Vector3 own_normal = current_from_reference.rotation * facet.normal.cast<double>();
    if (own_normal.dot(partner_normal) < min_normal_cosine || gap.squaredNorm() > square(max_gap * point.z())) continue;
    const Vector3 normal = (own_normal + partner_normal).normalized();
    pairs.push_back({point, normal, normal.dot(gap), sigma_m});
  }
}

// In deviations. Far from the solution all errors are large, and none of them should count as an outlier yet.
double robust_scale(const std::vector<Pair>& pairs) {
  std::vector<double> errors;
  for (std::size_t i = 0; i < pairs.size(); i += 8) errors.push_back(std::abs(pairs[i].error_m) / pairs[i].sigma_m);
  const auto upper_quartile = errors.begin() + std::ssize(errors) * 3 / 4;
  std::ranges::nth_element(errors, upper_quartile);
  return std::max(1.5, 1.5 * *upper_quartile);
}

struct Step {
  Vector6 twist;
  Matrix6 information;
};

// One Gauss-Newton step, within the directions that the pairs determine. To compare turning with sliding, turns are
// taken about the points' centre and measured by how far they move the points.
Step solve(const std::vector<Pair>& pairs) {
  Vector3 centre = Vector3::Zero();
  double total = 0, spread = 0;
  for (const Pair& pair : pairs) {
    const double weight = 1 / square(pair.sigma_m);
    total += weight;
    centre += weight * pair.point;
    spread += weight * pair.point.squaredNorm();
  }
  centre /= total;
  const double radius = std::sqrt(std::max(1e-6, spread / total - centre.squaredNorm()));

  const double scale = robust_scale(pairs);
  PoseModel sum;
  for (const Pair& pair : pairs) {
    Vector6 jacobian;
    jacobian << (pair.point - centre).cross(pair.normal) / radius, pair.normal;
    const double weight = 1 / (square(pair.sigma_m) * square(1 + square(pair.error_m / (2 * scale * pair.sigma_m))));
    sum.hessian.noalias() += (weight * jacobian) * jacobian.transpose();
    sum.gradient += (weight * pair.error_m) * jacobian;
  }

  const Eigen::SelfAdjointEigenSolver<Matrix6> eigen(sum.hessian);
  const double floor = min_constraint * sum.hessian.bottomRightCorner<3, 3>().trace();
  Step step{Vector6::Zero(), Matrix6::Zero()};
  for (int i = 0; i < 6; ++i) {
    const double strength = eigen.eigenvalues()[i];
    const Vector6 direction = eigen.eigenvectors().col(i);
    if (strength <= floor) continue;
    step.twist -= direction * direction.dot(sum.gradient) / strength;
    step.information += (strength - floor) / SurfaceAlignment::facets_per_sample * direction * direction.transpose();
  }

  Matrix6 centred_from_camera;
  centred_from_camera << radius * Matrix3::Identity(), Matrix3::Zero(), -hat(centre), Matrix3::Identity();
  const Vector3 turn = step.twist.head<3>() / radius;
  step.twist << turn, step.twist.tail<3>() + centre.cross(turn);
  step.information = centred_from_camera.transpose() * step.information * centred_from_camera;
  return step;
}

}  // namespace

bool SurfaceAlignment::has_overlap() const { return agreeing + seen_through + hidden >= min_facets; }

bool SurfaceAlignment::is_consistent() const {
  return agreeing >= min_facets && agreeing >= min_agreeing_per_seen_through * seen_through && agreeing >= hidden;
}

SurfaceAlignment align_surfaces(const Surface& current, const Surface& reference, const SE3& current_from_reference,
                                const Lens& lens, const DepthOptions& noise) {
  SurfaceAlignment alignment{{current_from_reference}};
  auto& [pose, information] = alignment.current_from_reference;
  std::vector<Pair> pairs;
  pairs.reserve(reference.facets.pixels().size());
  for (int iteration = 0; iteration < max_iterations; ++iteration) {
    associate(current, reference, lens, noise, alignment, pairs);
    if (std::ssize(pairs) < min_facets) {
      information.setZero();
      break;
    }
    const Step step = solve(pairs);
    pose = SE3::exp(step.twist) * pose;
    information = step.information;
    if (step.twist.dot(information * step.twist) < converged_step_chi2) break;
  }
  return alignment;
}

}  // namespace plumbline
