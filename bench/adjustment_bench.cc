// Local bundle adjustment against Ceres, on one thread, with the same terms, analytic Jacobians and robust costs.
// The problems are the windows of a map, with the newest keyframe and the landmarks disturbed as tracking leaves them.
//
//   build/adjustment_bench ATLAS
#include <ceres/ceres.h>
#include <fmt/format.h>

#include "base/random.h"
#include "base/timing.h"
#include "mapping/adjustment.h"
#include "mapping/neighbourhood.h"
#include "store/atlas_file.h"
#include "tracking/setup.h"

namespace plumbline {
namespace {

using PoseBlock = Eigen::Matrix<double, 7, 1>;  // A quaternion and a translation.
template <int Rows, int Columns>
using RowMajor = Eigen::Map<Eigen::Matrix<double, Rows, Columns, Eigen::RowMajor>>;

SE3 from_block(const double* block) { return {Eigen::Quaterniond(block).toRotationMatrix(), Vector3(block + 4)}; }

PoseBlock to_block(const SE3& pose) {
  return (PoseBlock() << Eigen::Quaterniond(pose.rotation).normalized().coeffs(), pose.translation).finished();
}

// The costs give their derivatives by the twist in the first six columns.
struct TwistManifold final : ceres::Manifold {
  [[nodiscard]] int AmbientSize() const override { return 7; }
  [[nodiscard]] int TangentSize() const override { return 6; }
  bool Plus(const double* x, const double* delta, double* sum) const override {
    PoseBlock::Map(sum) = to_block(SE3::exp(Vector6(delta)) * from_block(x));
    return true;
  }
  bool PlusJacobian(const double* /*x*/, double* jacobian) const override {
    RowMajor<7, 6>(jacobian).setIdentity();
    return true;
  }
  bool Minus(const double* /*y*/, const double* /*x*/, double* /*difference*/) const override { return false; }
  bool MinusJacobian(const double* /*x*/, double* /*jacobian*/) const override { return false; }
};

// `residual(vertex, in_camera)` gives the rows of one vertex.
template <int Rows, int Vertices, class Function>
struct VertexCost final : ceres::SizedCostFunction<Rows * Vertices, 7, 3 * Vertices> {
  explicit VertexCost(Function function) : residual(std::move(function)) {}

  bool Evaluate(const double* const* blocks, double* values, double** jacobians) const override {
    const SE3 pose = from_block(blocks[0]);
    for (int v = 0; v < Vertices; ++v) {
      const Vector3 in_camera = pose * Vector3(blocks[1] + 3 * v);
      const Residual<Rows> error = residual(v, in_camera);
      std::copy_n(error.value.data(), Rows, values + Rows * v);
      if (jacobians == nullptr) continue;
      if (jacobians[0] != nullptr)
        RowMajor<Rows, 7>(jacobians[0] + 7 * Rows * v) << -error.jacobian * hat(in_camera), error.jacobian,
            Matrix<Rows, 1>::Zero();
      RowMajor<Rows, 3 * Vertices> by_landmark(jacobians[1] + 3 * Vertices * Rows * v);
      by_landmark.setZero();
      by_landmark.template middleCols<3>(3 * v) = error.jacobian * pose.rotation;
    }
    return true;
  }

  Function residual;
};

struct CeresProblem {
  CeresProblem(const ErrorModel& model, const BundleProblem& bundle) : points(bundle.points.in_world) {
    for (const BundleProblem::View& view : bundle.views) poses.push_back(to_block(view.camera_from_world));
    for (const Segment3& line : bundle.lines.in_world) lines.push_back(vertices_of(line));
    for (const auto& [view, landmark, measurement, is_inlier] : bundle.points.observations) {
      const auto error = [&model, term = PointTerm(model, measurement)](int, const Vector3& p) {
        return term.residual(model, p);
      };
      add<3, 1>(error, measurement.depth_m > 0 ? 3 : 2, view, points[landmark].data());
    }
    for (const auto& [view, landmark, measurement, is_inlier] : bundle.lines.observations) {
      const LineTerm term(model, measurement,
                          vertices_of(bundle.views[view].camera_from_world * bundle.lines.in_world[landmark]));
      double* const ends = lines[landmark][0].data();
      add<1, 2>([&model, term](int end, const Vector3& p) { return term.reprojection(model, end, p); }, 2, view, ends);
      add<3, 2>([&model, term](int end, const Vector3& p) { return term.backprojection(model, end, p); }, 6, view,
                ends);
    }
    for (std::size_t view = 0; view < poses.size(); ++view) {
      problem.AddParameterBlock(poses[view].data(), 7, new TwistManifold);
      ordering->AddElementToGroup(poses[view].data(), 1);
      if (bundle.views[view].is_fixed) problem.SetParameterBlockConstant(poses[view].data());
    }
  }

  template <int Rows, int Vertices, class Function>
  void add(Function function, int degrees_of_freedom, int view, double* landmark) {
    problem.AddResidualBlock(new VertexCost<Rows, Vertices, Function>(std::move(function)),
                             new ceres::HuberLoss(std::sqrt(chi2_gate[degrees_of_freedom])), poses[view].data(),
                             landmark);
    ordering->AddElementToGroup(landmark, 0);
  }

  std::vector<PoseBlock> poses;
  std::vector<Vector3> points;
  std::vector<std::array<Vector3, 2>> lines;
  std::shared_ptr<ceres::ParameterBlockOrdering> ordering = std::make_shared<ceres::ParameterBlockOrdering>();
  ceres::Problem problem;
};

// Ceres halves its costs.
struct StopAtCost final : ceres::IterationCallback {
  explicit StopAtCost(double cost) : goal(cost / 2) {}
  ceres::CallbackReturnType operator()(const ceres::IterationSummary& summary) override {
    return summary.step_is_successful && summary.cost <= goal ? ceres::SOLVER_TERMINATE_SUCCESSFULLY
                                                              : ceres::SOLVER_CONTINUE;
  }
  double goal;
};

BundleProblem disturbed_window(const Atlas& atlas, KeyframeId id, Random& random) {
  std::vector<KeyframeId> window = best_covisible(atlas, id, MappingOptions().window_keyframes - 1);
  window.insert(window.begin(), id);
  BundleProblem problem = Adjustment(atlas, window).problem();
  problem.edges.clear();
  problem.inertial = {};
  const auto noise = [&](double size) {
    return Vector3{random.uniform(-size, size), random.uniform(-size, size), random.uniform(-size, size)};
  };
  const double size_m = 0.003 * atlas.keyframes[id].features->scene_depth_m;
  SE3& pose = problem.views[0].camera_from_world;
  if (!problem.views[0].is_fixed) pose = SE3::exp((Vector6() << noise(0.003), noise(size_m)).finished()) * pose;
  for (Vector3& point : problem.points.in_world) point += noise(size_m);
  for (Segment3& line : problem.lines.in_world) line = {line.start + noise(size_m), line.end + noise(size_m)};
  return problem;
}

void compare(const char* path) {
  const std::unique_ptr<AtlasFile> file = AtlasFile::open(path);
  const Setup setup(file->rig(), {});
  const Atlas atlas = file->load(setup.options);
  Random random(1);
  int problems = 0;
  std::array<double, 2> milliseconds{}, initial{}, final{};  // Ours, then theirs.
  for (const Keyframe& keyframe : atlas.keyframes) {
    if (static_cast<int>(keyframe.id) % 4 != 1) continue;
    BundleProblem problem = disturbed_window(atlas, keyframe.id, random);
    const BundleProblem start = problem;
    const Stopwatch ours;
    const BundleSummary reached = adjust_bundle(setup.model, problem, {.rounds = 1, .iterations_per_round = 6});
    milliseconds[0] += ours.elapsed_ms();

    CeresProblem peer(setup.model, start);  // Building it is not counted.
    StopAtCost stop(1.001 * reached.final_cost);
    ceres::Solver::Options options;
    options.linear_solver_type = ceres::DENSE_SCHUR;
    options.linear_solver_ordering = peer.ordering;
    options.max_num_iterations = 12;
    options.logging_type = ceres::SILENT;
    options.callbacks = {&stop};
    ceres::Solver::Summary summary;
    const Stopwatch theirs;
    ceres::Solve(options, &peer.problem, &summary);
    milliseconds[1] += theirs.elapsed_ms();
    initial = {initial[0] + reached.initial_cost, initial[1] + 2 * summary.initial_cost};
    final = {final[0] + reached.final_cost, final[1] + 2 * summary.final_cost};
    ++problems;
  }
  if (problems == 0) return fmt::print("The map has too few keyframes to adjust.\n");
  for (const int i : {0, 1}) {
    fmt::print("{:<10} {:.2f} ms a window, cost from {:.1f} to {:.1f}\n", i == 0 ? "plumbline" : "Ceres",
               milliseconds[i] / problems, initial[i] / problems, final[i] / problems);
  }
  fmt::print("ratio      {:.2f} times as fast, in {} windows\n", milliseconds[1] / milliseconds[0], problems);
}

}  // namespace
}  // namespace plumbline

int main(int argc, char** argv) try {
  if (argc != 2) throw std::runtime_error("usage: adjustment_bench ATLAS");
  plumbline::compare(argv[1]);
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 2;
}
