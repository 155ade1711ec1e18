#include "optimize/bundle_adjustment.h"

#include <algorithm>

#include "optimize/calibration_part.h"
#include "optimize/inertial_part.h"
#include "optimize/schur_system.h"

namespace plumbline {
namespace {

// In 1/m² and 1/rad²: a prior of 3 m around the current state, which only shows where the data say nothing. A tighter
// one would hold back the far points of a street, whose depths are uncertain by metres.
constexpr double initial_damping = 0.1;
constexpr double min_damping = 1e-4;
// Without parallax or depth, nothing holds a vertex along its ray. This does, as the information of the logarithm of
// its distance. It gives way with the damping, so that a whole map can still change its size.
constexpr double initial_range_hold = 25, min_range_hold = 1;

// A step that puts more of the terms behind their cameras is at fault itself.
constexpr double max_dropped_share = 0.001;

// All that the solver changes.
struct State {
  std::vector<SE3> camera_from_world;
  std::vector<Vector3> vertices;  // The points, then the two ends of each line.
  InertialPart::State inertial;
  CalibrationPart::Values calibration = CalibrationPart::Values::Zero();  // How far it has changed.
  std::optional<LensChange> lens;                                         // With that change.
};

template <class Kind>
struct PlacedTerm {
  int view;
  int first_vertex;
  Term<Kind> term;
  bool is_active;
};

template <class Kind>
using PlacedTerms = std::vector<PlacedTerm<Kind>>;

// As the lens makes them appear.
template <class Kind>
auto in_camera(const State& state, int view, int first_vertex) {
  std::array<Vector3, Kind::vertices> vertices;
  for (int v = 0; v < Kind::vertices; ++v) {
    vertices[v] = state.camera_from_world[view] * state.vertices[first_vertex + v];
    if (state.lens) vertices[v] = state.lens->apparent(vertices[v]);
  }
  return vertices;
}

class Adjuster {
 public:
  Adjuster(const ErrorModel& model, BundleProblem& problem)
      : model_(model),
        problem_(problem),
        rows_(6 * static_cast<int>(std::ranges::count(problem.views, false, &BundleProblem::View::is_fixed))),
        inertial_(problem.inertial, rows_),
        calibration_(model, problem, rows_) {
    state_.inertial = inertial_.initial_state();
    state_.lens = calibration_.lens_of(state_.calibration);
    for (const BundleProblem::View& view : problem.views) {
      state_.camera_from_world.push_back(view.camera_from_world);
      pose_of_view_.push_back(view.is_fixed ? -1 : free_poses_++);
    }
    for_each_kind([&](auto kind) {
      for (const auto& landmark : problem[kind].in_world) {
        for (const Vector3& vertex : vertices_of(landmark)) state_.vertices.push_back(vertex);
      }
    });
  }

  // The ends of lines are paired afresh. The term of a point hardly depends on where it is.
  void start_round() {
    build_terms(Lines{});
    if (terms_.points.empty()) return build_terms(Points{});
    for (std::size_t i = 0; i < terms_.points.size(); ++i)
      terms_.points[i].is_active = problem_.points.observations[i].is_inlier;
  }

  void minimize(const BundleOptions& options, BundleSummary& summary) {
    constexpr int max_rejections = 8;
    double current = cost(state_);
    if (summary.iterations == 0) summary.initial_cost = current;
    for (int iteration = 0; iteration < options.iterations_per_round; ++iteration, ++summary.iterations) {
      linearize();
      double before = current;
      for (int rejection = 0; rejection < max_rejections; ++rejection) {
        if (const auto step = system_.solve(damping_)) {
          State candidate = after(*step);
          double reached = cost(candidate);
          if (!(reached < current) && drop_few_behind(candidate)) {
            before = current = cost(state_);
            reached = cost(candidate);
          }
          if (reached < current) {
            state_ = std::move(candidate);
            if (calibration_.is_free()) for_each_kind([&](auto kind) { renew_terms(kind); });
            current = reached;
            damping_ = std::max(damping_ / 3, min_damping);
            break;
          }
        }
        damping_ *= 10;
      }
      if (before - current <= options.min_relative_gain * before) break;
    }
    damping_ = std::min(damping_, initial_damping);
    summary.final_cost = current;
  }

  void classify() {
    for_each_kind([&]<class Kind>(Kind kind) {
      for (std::size_t i = 0; i < terms_[kind].size(); ++i) {
        const PlacedTerm<Kind>& placed = terms_[kind][i];
        problem_[kind].observations[i].is_inlier =
            placed.term.is_inlier(model_, in_camera<Kind>(state_, placed.view, placed.first_vertex));
      }
    });
  }

  void write_back() const {
    inertial_.write_back(state_.inertial);
    calibration_.write_back(state_.calibration);
    for (std::size_t view = 0; view < problem_.views.size(); ++view) {
      if (pose_of_view_[view] >= 0)
        problem_.views[view].camera_from_world = state_.camera_from_world[view].normalized();
    }
    auto next = state_.vertices.begin();
    for_each_kind([&](auto kind) {
      for (auto& landmark : problem_[kind].in_world) {
        auto vertices = vertices_of(landmark);
        for (Vector3& vertex : vertices) vertex = *next++;
        landmark = from_vertices(vertices);
      }
    });
  }

 private:
  static int first_vertex(Points /*kind*/, int point) { return point; }
  [[nodiscard]] int first_vertex(Lines /*kind*/, int line) const {
    return static_cast<int>(problem_.points.in_world.size()) + 2 * line;
  }

  template <class Kind>
  [[nodiscard]] Term<Kind> term_of(const State& state, const BundleLandmarks<Kind>::Observation& observation) const {
    const auto vertices = in_camera<Kind>(state, observation.view, first_vertex(Kind{}, observation.landmark));
    Measurement<Kind> measurement = observation.measurement;
    correct(model_, calibration_.correction_of(observation.view, state.calibration), vertices[0].z(), measurement);
    return {model_, measurement, vertices};
  }

  template <class Kind>
  void build_terms(Kind kind) {
    terms_[kind].clear();
    terms_[kind].reserve(problem_[kind].observations.size());
    for (const auto& observation : problem_[kind].observations) {
      terms_[kind].push_back({observation.view, first_vertex(kind, observation.landmark),
                              term_of<Kind>(state_, observation), observation.is_inlier});
    }
  }

  template <class Kind>
  void renew_terms(Kind kind) {
    for (std::size_t i = 0; i < terms_[kind].size(); ++i)
      terms_[kind][i].term = term_of<Kind>(state_, problem_[kind].observations[i]);
  }

  // A wrong match can draw its vertex up to a camera, where it would block every step for all the others. Returns
  // whether any term has been given up.
  bool drop_few_behind(const State& candidate) {
    std::vector<bool*> flags;
    std::size_t count = 0;
    for_each_kind([&]<class Kind>(Kind kind) {
      const auto is_behind = [](const State& state, const PlacedTerm<Kind>& placed) {
        return std::ranges::any_of(in_camera<Kind>(state, placed.view, placed.first_vertex),
                                   [](const Vector3& vertex) { return vertex.z() <= min_depth_m; });
      };
      count += terms_[kind].size();
      for (PlacedTerm<Kind>& placed : terms_[kind]) {
        if (placed.is_active && is_behind(candidate, placed) && !is_behind(state_, placed))
          flags.push_back(&placed.is_active);
      }
    });
    if (flags.empty() || flags.size() > max_dropped_share * count) return false;
    for (bool* const is_active : flags) *is_active = false;
    return true;
  }

  static SE3 transform_of(const State& state, const BundleProblem::Edge& edge) {
    return state.camera_from_world[edge.target] * state.camera_from_world[edge.source].inverse();
  }

  [[nodiscard]] double cost(const State& state) const {
    double sum = inertial_.cost(state.camera_from_world, state.inertial) + calibration_.cost(state.calibration);
    const bool are_terms_stale = state.calibration != state_.calibration;
    for_each_kind([&]<class Kind>(Kind kind) {
      for (std::size_t i = 0; i < terms_[kind].size(); ++i) {
        const auto& [view, first, term, is_active] = terms_[kind][i];
        if (!is_active) continue;
        const auto vertices = in_camera<Kind>(state, view, first);
        sum += are_terms_stale ? term_of<Kind>(state, problem_[kind].observations[i]).cost(model_, vertices)
                               : term.cost(model_, vertices);
      }
    });
    for (const auto& edge : problem_.edges)
      sum += edge.target_from_source.error_of(transform_of(state, edge)).robust.cost;
    return sum;
  }

  void linearize() {
    system_.poses.assign(free_poses_, {});
    system_.vertices.assign(state_.vertices.size(), {});
    system_.links.clear();
    system_.pose_links.clear();
    system_.entries.clear();
    witnesses_.assign(state_.vertices.size(), -1);
    system_.gradient.setZero(rows_);
    calibration_.start(state_.calibration, system_);
    for_each_kind([&]<class Kind>(Kind kind) {
      for (const auto& [view, first, term, is_active] : terms_[kind]) {
        if (!is_active) continue;
        const auto vertices = in_camera<Kind>(state_, view, first);
        const auto models = term.linearize(model_, vertices);
        for (int v = 0; v < Kind::vertices; ++v) add(models[v], vertices[v], view, first + v);
      }
    });
    if (model_.is_mono) hold_ranges();
    for (const BundleProblem::Edge& edge : problem_.edges) add(edge);
    inertial_.linearize(state_.camera_from_world, state_.inertial, pose_of_view_, system_);
    calibration_.finish(system_);
  }

  void hold_ranges() {
    const double hold = std::clamp(initial_range_hold * damping_ / initial_damping, min_range_hold, initial_range_hold);
    for (std::size_t vertex = 0; vertex < witnesses_.size(); ++vertex) {
      if (witnesses_[vertex] < 0) continue;
      const Vector3 ray = ray_to(vertex);
      Matrix3& hessian = system_.vertices[vertex].hessian;
      hessian += std::max(0.0, hold - ray.dot(hessian * ray)) / square(ray.squaredNorm()) * ray * ray.transpose();
    }
  }

  // From a camera that sees it, in the world's axes.
  [[nodiscard]] Vector3 ray_to(std::size_t vertex) const {
    const SE3& camera_from_world = state_.camera_from_world[witnesses_[vertex]];
    return camera_from_world.rotation.transpose() * (camera_from_world * state_.vertices[vertex]);
  }

  // Takes the model around a vertex as it appears.
  void add(const VertexModel& model, const Vector3& apparent, int view, int vertex) {
    const SE3& camera_from_world = state_.camera_from_world[view];
    const bool is_plain = !state_.lens;
    const Vector3 position = is_plain ? apparent : camera_from_world * state_.vertices[vertex];
    const Matrix3 slope = is_plain ? Matrix3::Identity() : state_.lens->apparent_by_point(position);
    calibration_.add(model, slope, position, camera_from_world.rotation, view, pose_of_view_[view], vertex, system_);
    if (is_plain) return add_true(model, position, view, vertex);
    add_true({slope.transpose() * model.hessian * slope, slope.transpose() * model.gradient}, position, view, vertex);
  }

  // A vertex in the camera's frame moves by R with the vertex in the world, and by [−hat(vertex), I] with the pose.
  void add_true(const VertexModel& model, const Vector3& position, int view, int vertex) {
    const Matrix3& rotation = state_.camera_from_world[view].rotation;
    const Matrix3 turned = model.hessian * rotation;
    system_.vertices[vertex].hessian.noalias() += rotation.transpose() * turned;
    system_.vertices[vertex].gradient.noalias() += rotation.transpose() * model.gradient;

    witnesses_[vertex] = view;
    const int pose = pose_of_view_[view];
    if (pose < 0) return;
    system_.poses[pose].add(model, position);
    Matrix<6, 3> coupling;
    for (int i = 0; i < 3; ++i) coupling.col(i) << position.cross(turned.col(i)), turned.col(i);
    system_.links.push_back({pose, vertex, coupling});
  }

  void add(const BundleProblem::Edge& edge) {
    const SE3 target_from_source = transform_of(state_, edge);
    const UncertainPose::Error error = edge.target_from_source.error_of(target_from_source);
    const Matrix6 information = error.robust.weight * edge.target_from_source.information;
    const std::array<int, 2> poses{pose_of_view_[edge.target], pose_of_view_[edge.source]};
    const std::array<Matrix6, 2> jacobians{error.jacobian, -error.jacobian * target_from_source.adjoint()};
    for (int i = 0; i < 2; ++i) {
      if (poses[i] < 0) continue;
      const Matrix6 weighted = jacobians[i].transpose() * information;
      system_.poses[poses[i]].hessian += weighted * jacobians[i];
      system_.poses[poses[i]].gradient += weighted * error.value;
      const int other = poses[1 - i];
      if (other >= 0 && other < poses[i]) system_.pose_links.push_back({poses[i], other, weighted * jacobians[1 - i]});
    }
  }

  // The same step to first order, but one that is linear in the inverse of the distance from a camera that sees the
  // vertex. A change of calibration may take far points to a multiple of their distance, which a straight step misses.
  [[nodiscard]] Vector3 in_inverse_depth(std::size_t vertex, const Vector3& step) const {
    constexpr double max_growth = 4;
    if (witnesses_[vertex] < 0) return step;
    const Vector3 ray = ray_to(vertex);
    const double outwards = step.dot(ray) / ray.squaredNorm();
    return (ray + step - outwards * ray) / std::max(1 - outwards, 1 / max_growth) - ray;
  }

  [[nodiscard]] State after(const SchurSystem::Step& step) {
    State moved = state_;
    for (std::size_t view = 0; view < pose_of_view_.size(); ++view) {
      if (pose_of_view_[view] < 0) continue;
      moved.camera_from_world[view] =
          SE3::exp(step.of(SchurSystem::block_of_pose(pose_of_view_[view]))) * moved.camera_from_world[view];
    }
    for (std::size_t vertex = 0; vertex < moved.vertices.size(); ++vertex)
      moved.vertices[vertex] += calibration_.is_free() || model_.is_mono
                                    ? in_inverse_depth(vertex, step.vertices[vertex])
                                    : step.vertices[vertex];
    inertial_.move(step, moved.inertial);
    calibration_.move(step, moved.calibration);
    moved.lens = calibration_.lens_of(moved.calibration);
    return moved;
  }

  const ErrorModel& model_;
  BundleProblem& problem_;
  int rows_;  // Of the reduced system.
  InertialPart inertial_;
  CalibrationPart calibration_;
  std::vector<int> pose_of_view_;  // Its place among the free poses, or −1.
  int free_poses_ = 0;
  State state_;
  PerKind<PlacedTerms> terms_;
  SchurSystem system_;
  std::vector<int> witnesses_;  // For each vertex, a view that sees it, or −1.
  double damping_ = calibration_.is_free() ? min_damping : initial_damping;
};

}  // namespace

BundleSummary adjust_bundle(const ErrorModel& model, BundleProblem& problem, const BundleOptions& options) {
  BundleSummary summary;
  Adjuster adjuster(model, problem);
  for (int round = 0; round < options.rounds; ++round) {
    adjuster.start_round();
    adjuster.minimize(options, summary);
    adjuster.classify();
  }
  adjuster.write_back();
  return summary;
}

}  // namespace plumbline
