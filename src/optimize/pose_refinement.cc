#include "optimize/pose_refinement.h"

#include <algorithm>

#include "geometry/positive.h"
#include "optimize/correction.h"
#include "optimize/line_errors.h"

namespace plumbline {
namespace {

constexpr int refinement_rounds = 3;
constexpr int iterations_per_round = 6;
constexpr double converged_chi2 = 0.05;  // A step that gains less is far smaller than the pose's own deviation.
// In 1/m² and 1/rad². It keeps the camera in place in the directions that nothing determines.
constexpr double pose_damping = 1e-2;

Vector3 observed_part(const ErrorModel& /*model*/, const Correspondence<Points>& match, const SE3& /*pose*/) {
  return match.in_world;
}

// The landmark is fixed, so any two of its points can stand for its ends. Those beside the observed ends carry the most
// information, and are in front of the camera even when the rest of the line is not.
Segment3 observed_part(const ErrorModel& model, const Correspondence<Lines>& match, const SE3& camera_from_world) {
  const Segment3 line = camera_from_world * match.in_world;
  const auto position_on_ray = [&](const Vector2& pixel) {
    return std::clamp(position_nearest_to(model.pinhole, line, pixel), 0.0, 1.0);
  };
  const double start = position_on_ray(match.measurement.pixels.start);
  const double end = position_on_ray(match.measurement.pixels.end);
  return start == end ? match.in_world : Segment3{match.in_world.at(start), match.in_world.at(end)};
}

template <class Kind>
Term<Kind> fixed_term_of(const ErrorModel& model, const Correspondence<Kind>& match, const SE3& camera_from_world,
                         const std::array<Vector3, Kind::vertices>& in_camera) {
  Term<Kind> term(model, match.measurement, in_camera);
  if constexpr (std::is_same_v<Kind, Points>) {
    if (!match.slack.isZero(0))
      term.loosen(model, in_camera[0], camera_from_world.rotation * match.slack.template cast<double>());
  }
  return term;
}

template <class Kind>
struct FixedTerm {
  typename Kind::Geometry in_world;
  Term<Kind> term;
};

template <class Kind>
using FixedTerms = std::vector<FixedTerm<Kind>>;

PoseModel linearize(const ErrorModel& model, const PoseProblem& problem, const PerKind<FixedTerms>& terms,
                    const SE3& camera_from_world) {
  PoseModel sum;
  for_each_kind([&]<class Kind>(Kind kind) {
    for (std::size_t i = 0; i < terms[kind].size(); ++i) {
      if (!problem[kind][i].is_inlier) continue;
      const auto vertices = vertices_of(camera_from_world * terms[kind][i].in_world);
      const auto models = terms[kind][i].term.linearize(model, vertices);
      for (int v = 0; v < Kind::vertices; ++v) sum.add(models[v], vertices[v]);
    }
  });
  for (const UncertainPose& prior : problem.priors) {
    const UncertainPose::Error error = prior.error_of(camera_from_world);
    const Matrix6 weighted = error.robust.weight * error.jacobian.transpose() * prior.information;
    sum.hessian += weighted * error.jacobian;
    sum.gradient += weighted * error.value;
  }
  sum.hessian.diagonal().array() += pose_damping;
  return sum;
}

}  // namespace

SweepModel linearize_with_sweep(const ErrorModel& model, const SE3& camera_from_world, const PoseProblem& problem) {
  SweepModel sum{linearize(model, problem, {}, camera_from_world)};
  for_each_kind([&]<class Kind>(Kind kind) {
    for (const Correspondence<Kind>& match : problem[kind]) {
      const auto vertices = vertices_of(camera_from_world * observed_part(model, match, camera_from_world));
      const auto models = fixed_term_of(model, match, camera_from_world, vertices).linearize(model, vertices);
      for (int v = 0; v < Kind::vertices; ++v) {
        if (vertices[v].z() <= min_depth_m) continue;
        PoseModel own;
        own.add(models[v], vertices[v]);
        const double time = row_time_of(model.lens, model.pinhole.project(vertices[v]));
        sum.of_pose.hessian += own.hessian;
        sum.of_pose.gradient += own.gradient;
        sum.mixed += time * own.hessian;
        sum.of_sweep.hessian += square(time) * own.hessian;
        sum.of_sweep.gradient += time * own.gradient;
      }
    }
  });
  return sum;
}

PoseFit refine_pose(const ErrorModel& model, const SE3& camera_from_world, PoseProblem& problem) {
  PerKind<FixedTerms> terms;
  for_each_kind([&]<class Kind>(Kind kind) {
    terms[kind].reserve(problem[kind].size());
    for (Correspondence<Kind>& match : problem[kind]) {
      const auto part = observed_part(model, match, camera_from_world);
      terms[kind].push_back(
          {part, fixed_term_of(model, match, camera_from_world, vertices_of(camera_from_world * part))});
      match.is_inlier = true;
    }
  });

  PoseFit fit{{camera_from_world}};
  SE3& pose = fit.camera_from_world.mean;
  for (int round = 0; round < refinement_rounds; ++round) {
    for (int iteration = 0; iteration < iterations_per_round; ++iteration) {
      const PoseModel sum = linearize(model, problem, terms, pose);
      const Vector6 step = -solve_positive(sum.hessian, sum.gradient);
      fit.camera_from_world.information = sum.hessian;
      if (!step.allFinite()) break;
      pose = SE3::exp(step) * pose;
      if (-step.dot(sum.gradient) < converged_chi2) break;
    }
    fit.support = 0;
    fit.cost = 0;
    for_each_kind([&]<class Kind>(Kind kind) {
      for (std::size_t i = 0; i < terms[kind].size(); ++i) {
        const auto& [in_world, term] = terms[kind][i];
        problem[kind][i].is_inlier = term.is_inlier(model, vertices_of(pose * in_world));
        if (!problem[kind][i].is_inlier) continue;
        fit.support += Kind::vertices;
        if (round + 1 == refinement_rounds) fit.cost += term.cost(model, vertices_of(pose * in_world));
      }
    });
  }
  pose = pose.normalized();
  return fit;
}

}  // namespace plumbline
