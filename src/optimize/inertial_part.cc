#include "optimize/inertial_part.h"

#include <Eigen/Cholesky>

namespace plumbline {
namespace {

// A velocity that no link measures stays as it is.
constexpr double slight_information = 1e-4;

constexpr double link_gate = 30.58;  // The 99 % quantile of χ² with 15 degrees of freedom.

RobustCost link_cost(const Eigen::VectorXd& whitened) {
  return robust_cost(Loss::huber, whitened.squaredNorm(), link_gate);
}

}  // namespace

InertialPart::InertialPart(InertialProblem& problem, int& rows) : problem_(problem), first_row_(rows) {
  if (!problem.nodes.empty()) rows = gravity_block().first + gravity_block().size;
  whitening_.reserve(problem.links.size());
  for (const InertialProblem::Link& link : problem.links) {
    const Eigen::MatrixXd identity = Eigen::MatrixXd::Identity(InertialState::size, InertialState::size);
    whitening_.emplace_back(link.term.covariance().llt().matrixL().solve(identity));
  }
}

InertialPart::State InertialPart::initial_state() const {
  State state{.gravity = problem_.gravity};
  for (const InertialProblem::Node& node : problem_.nodes) state.motions.push_back(node.motion);
  return state;
}

double InertialPart::cost(std::span<const SE3> poses, const State& state) const {
  double sum = gravity_information() * (state.gravity - problem_.gravity).squaredNorm();
  for (std::size_t i = 0; i < problem_.nodes.size(); ++i) {
    const InertialProblem::Node& node = problem_.nodes[i];
    sum += node.prior_information.dot((state.motions[i].bias - node.prior_bias).cwiseAbs2());
  }
  for (std::size_t i = 0; i < problem_.links.size(); ++i) {
    const auto& [first, second, term] = problem_.links[i];
    const Eigen::VectorXd error =
        term.error(state_of(first, poses, state), state_of(second, poses, state), state.gravity);
    sum += link_cost(whitening_[i] * error).cost;
  }
  return sum;
}

void InertialPart::linearize(std::span<const SE3> poses, const State& state, std::span<const int> pose_of_view,
                             SchurSystem& system) const {
  if (problem_.nodes.empty()) return;
  const auto add_prior = [&](const SchurSystem::Block& block, const Eigen::VectorXd& information,
                             const Eigen::VectorXd& error) {
    system.entries.push_back({block.first, block.first, information.asDiagonal()});
    system.gradient.segment(block.first, block.size) += information.cwiseProduct(error);
  };
  for (std::size_t i = 0; i < problem_.nodes.size(); ++i) {
    const InertialProblem::Node& node = problem_.nodes[i];
    Eigen::VectorXd information(motion_size), error(motion_size);
    information << node.prior_information, Vector3::Constant(slight_information);
    error << state.motions[i].bias - node.prior_bias, Vector3::Zero();
    add_prior(motion_block(i), information, error);
  }
  const Vector3 down = state.gravity.normalized();
  const Eigen::MatrixXd sideways = Matrix3(Matrix3::Identity() - down * down.transpose());
  add_prior(gravity_block(), Vector3::Constant(gravity_information()), down.cross(problem_.gravity.cross(-down)));

  for (std::size_t i = 0; i < problem_.links.size(); ++i) {
    const auto& [first, second, term] = problem_.links[i];
    const InertialState from = state_of(first, poses, state), to = state_of(second, poses, state);
    const auto [by_first, by_second, by_gravity] = term.jacobians(from, to, state.gravity);
    const auto pose_block = [&](int node) {
      return SchurSystem::block_of_pose(pose_of_view[problem_.nodes[node].view]);
    };
    const std::array blocks{pose_block(first), motion_block(first), pose_block(second), motion_block(second),
                            gravity_block()};
    Eigen::MatrixXd jacobian(InertialState::size, 2 * InertialState::size + 3);
    jacobian << by_first, by_second, by_gravity * sideways;
    const Eigen::VectorXd error = whitening_[i] * Eigen::VectorXd(term.error(from, to, state.gravity));
    system.add(blocks, whitening_[i] * jacobian, error, link_cost(error).weight);
  }
}

void InertialPart::move(const SchurSystem::Step& step, State& state) const {
  if (problem_.nodes.empty()) return;
  for (std::size_t i = 0; i < state.motions.size(); ++i) {
    state.motions[i].bias += step.of(motion_block(i)).head<6>();
    state.motions[i].velocity += step.of(motion_block(i)).tail<3>();
  }
  state.gravity = gravity_m_s2 * (state.gravity + step.of(gravity_block())).normalized();
}

void InertialPart::write_back(const State& state) const {
  for (std::size_t i = 0; i < state.motions.size(); ++i) problem_.nodes[i].motion = state.motions[i];
  problem_.gravity = state.gravity;
}

}  // namespace plumbline
