#include "upkeep/shape_fit.h"

#include <Eigen/Eigenvalues>
#include <algorithm>

namespace plumbline {
namespace {

constexpr std::size_t max_fitted_surfels = 2000, max_compared_surfels = 4000;
constexpr int max_fit_steps = 10;
constexpr std::size_t min_fitted_pairs = 12;
constexpr double settled_spacings = 0.02;    // A step this small ends a level.
constexpr double robust_spacings = 0.4;      // The scale of the fit's loss.
constexpr double on_surface_spacings = 0.7;  // A surfel this near its partner's plane lies on it.

// Noisy normals seem to resist every motion a little.
constexpr double min_resistance = 0.004;

constexpr int min_shared_surfels = 100;
constexpr double min_shape_overlap = 0.15;
constexpr double max_shape_conflict = 0.08;
// One large wall makes the share small, however much furniture holds the pose, so a number of surfels will also do.
constexpr double ample_determination = 0.012, min_determination = 0.006, min_resisting_surfels = 4;
constexpr double conflict_weight = 5;

struct SurfelPair {
  const Surfel* own;
  const Surfel* partner;
  Vector3 point;  // In the target's frame.
  double error_m;
};

std::vector<SurfelPair> pair_surfels(const SurfelGrid& target, std::span<const Surfel> source,
                                     const SE3& target_from_source) {
  std::vector<SurfelPair> pairs;
  for (const Surfel& own : source) {
    const Vector3 point = target_from_source * Vector3(own.position.cast<double>());
    const Surfel* const partner = target.partner_of(point, target_from_source.rotation * own.normal.cast<double>());
    if (partner == nullptr) continue;
    pairs.push_back({&own, partner, point, partner->normal.dot(point.cast<float>() - partner->position)});
  }
  return pairs;
}

// The normal equations, for weights that sum to one. Turns are about the pairs' centre, and are measured by how far
// they move the points, so that they compare with shifts.
struct PlaneEquations {
  Vector3 centre = Vector3::Zero();
  double radius_m = 0;
  Matrix6 hessian = Matrix6::Zero();
  Vector6 gradient = Vector6::Zero();

  PlaneEquations(std::span<const SurfelPair> pairs, double spacing_m) {
    const auto count = static_cast<double>(pairs.size());
    for (const SurfelPair& pair : pairs) centre += pair.point / count;
    for (const SurfelPair& pair : pairs) radius_m += (pair.point - centre).squaredNorm() / count;
    radius_m = std::max(std::sqrt(radius_m), spacing_m);
    double total = 0;
    for (const SurfelPair& pair : pairs) {
      const Vector3 normal = pair.partner->normal.cast<double>();
      Vector6 jacobian;
      jacobian << (pair.point - centre).cross(normal) / radius_m, normal;
      const double weight = 1 / (1 + square(pair.error_m / (robust_spacings * spacing_m)));
      hessian.noalias() += (weight * jacobian) * jacobian.transpose();
      gradient += weight * pair.error_m * jacobian;
      total += weight;
    }
    hessian /= total;
    gradient /= total;
  }
};

std::vector<SurfelPair> pairs_on_surface(const SeenShape& target, std::span<const Surfel> source,
                                         const SE3& target_from_source) {
  std::vector<SurfelPair> pairs = pair_surfels(target.level(0), source, target_from_source);
  std::erase_if(pairs,
                [&](const auto& pair) { return std::abs(pair.error_m) > on_surface_spacings * target.spacing_m(); });
  return pairs;
}

// In surfels of the whole source. The pairs are those of these samples.
double count_in_empty_space(const SeenShape& target, const SeenShape& source, std::span<const Surfel> samples,
                            std::span<const SurfelPair> pairs, const SE3& target_from_source) {
  double count = 0;
  auto pair = pairs.begin();
  for (const Surfel& sample : samples) {
    if (pair != pairs.end() && pair->own == &sample) {
      ++pair;
    } else if (target.is_empty_at(target_from_source * Vector3(sample.position.cast<double>()))) {
      ++count;
    }
  }
  return count * static_cast<double>(source.surfels().size()) / static_cast<double>(samples.size());
}

double likeness_of(std::span<const SurfelPair> pairs) {
  Matrix2 moments = Matrix2::Zero();
  for (const SurfelPair& pair : pairs) {
    const Vector2 both(pair.own->pattern, pair.partner->pattern);
    moments += both * both.transpose();
  }
  return moments(0, 1) / std::max(1e-9, std::sqrt(moments(0, 0) * moments(1, 1)));
}

}  // namespace

SE3 fit_shape(const SeenShape& target, const SeenShape& source, SE3 target_from_source, int from_level, int to_level) {
  for (int level = from_level; level >= to_level; --level) {
    const SurfelGrid& grid = target.level(level);
    const std::vector<Surfel> samples = thinned(source.level(std::max(0, level - 1)).surfels(), max_fitted_surfels);
    for (int round = 0; round < max_fit_steps; ++round) {
      const std::vector<SurfelPair> pairs = pair_surfels(grid, samples, target_from_source);
      if (pairs.size() < min_fitted_pairs) break;
      const PlaneEquations equations(pairs, grid.spacing_m());
      const Eigen::SelfAdjointEigenSolver<Matrix6> eigen(equations.hessian);
      Vector6 step = Vector6::Zero();
      for (int i = 0; i < 6; ++i) {
        const Vector6 direction = eigen.eigenvectors().col(i);
        const double resistance = eigen.eigenvalues()[i];
        if (resistance > min_resistance) step -= direction * direction.dot(equations.gradient) / resistance;
      }
      Vector6 twist;
      twist << step.head<3>() / equations.radius_m, step.tail<3>();
      const SE3 from_centre{Matrix3::Identity(), equations.centre};
      target_from_source = from_centre * SE3::exp(twist) * from_centre.inverse() * target_from_source;
      if (step.norm() < settled_spacings * grid.spacing_m()) break;
    }
  }
  return target_from_source.normalized();
}

bool ShapeAgreement::is_consistent() const {
  return shared >= min_shared_surfels && overlap >= min_shape_overlap && conflict <= max_shape_conflict;
}

bool ShapeAgreement::is_contradicted() const { return conflict > max_shape_conflict; }

bool ShapeAgreement::is_firm() const {
  return is_consistent() && determination >= min_determination &&
         (determination >= ample_determination || (determination - min_resistance) * shared >= min_resisting_surfels);
}

double ShapeAgreement::merit() const { return shared * (1 - conflict_weight * conflict); }

ShapeAgreement compare_shapes(const SeenShape& target, const SeenShape& source, const SE3& target_from_source) {
  const std::vector<Surfel> samples = thinned(source.surfels(), max_compared_surfels);
  const std::vector<SurfelPair> pairs = pairs_on_surface(target, samples, target_from_source);
  if (pairs.size() < min_fitted_pairs) return {};
  const SE3 source_from_target = target_from_source.inverse();
  const std::vector<Surfel> others = thinned(target.surfels(), max_compared_surfels);
  const double conflicts =
      count_in_empty_space(target, source, samples, pairs, target_from_source) +
      count_in_empty_space(source, target, others, pairs_on_surface(source, others, source_from_target),
                           source_from_target);

  const auto count = static_cast<double>(pairs.size());
  const double shared = count * static_cast<double>(source.surfels().size()) / static_cast<double>(samples.size());
  double squares = 0;
  for (const SurfelPair& pair : pairs) squares += square(pair.error_m);
  const Eigen::SelfAdjointEigenSolver<Matrix6> eigen(PlaneEquations(pairs, target.spacing_m()).hessian);
  return {
      .shared = static_cast<int>(shared),
      .overlap = std::min(1.0, shared / std::min(source.surfels().size(), target.surfels().size())),
      .gap_m = std::sqrt(squares / count),
      .conflict = conflicts / (conflicts + shared),
      .determination = eigen.eigenvalues()[0],
      .likeness = target.has_patterns() && source.has_patterns() ? std::optional(likeness_of(pairs)) : std::nullopt};
}

double displacement_m(const SeenShape& source, const SE3& one, const SE3& other) {
  const std::span<const Surfel> surfels = source.level(SeenShape::levels - 1).surfels();
  double squares = 0;
  for (const Surfel& surfel : surfels) {
    const Vector3 point = surfel.position.cast<double>();
    squares += (one * point - other * point).squaredNorm();
  }
  return std::sqrt(squares / std::max<double>(1, surfels.size()));
}

}  // namespace plumbline
