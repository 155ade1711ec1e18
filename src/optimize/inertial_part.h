#pragma once

#include <span>

#include "optimize/inertial_problem.h"
#include "optimize/schur_system.h"

namespace plumbline {

// Lets bundle adjustment solve for motions and gravity too. They join the poses in the reduced system: a block of nine
// for each node's biases and velocity, then one for gravity.
class InertialPart {
 public:
  struct State {
    std::vector<Motion> motions;
    Vector3 gravity;
  };

  // Keeps a reference to the problem. Its blocks start at `rows`, which it then moves on.
  InertialPart(InertialProblem& problem, int& rows);

  [[nodiscard]] State initial_state() const;
  [[nodiscard]] double cost(std::span<const SE3> poses, const State& state) const;

  // `pose_of_view` gives each view's block, or −1 if it is fixed.
  void linearize(std::span<const SE3> poses, const State& state, std::span<const int> pose_of_view,
                 SchurSystem& system) const;

  void move(const SchurSystem::Step& step, State& state) const;
  void write_back(const State& state) const;

 private:
  static constexpr int motion_size = 9;

  [[nodiscard]] SchurSystem::Block motion_block(std::size_t node) const {
    return {first_row_ + motion_size * static_cast<int>(node), motion_size};
  }
  [[nodiscard]] SchurSystem::Block gravity_block() const { return {motion_block(problem_.nodes.size()).first, 3}; }
  [[nodiscard]] InertialState state_of(int node, std::span<const SE3> poses, const State& state) const {
    return {poses[problem_.nodes[node].view], state.motions[node]};
  }
  [[nodiscard]] double gravity_information() const { return 1 / square(gravity_m_s2 * problem_.gravity_sigma_rad); }

  InertialProblem& problem_;
  int first_row_;
  std::vector<Eigen::MatrixXd> whitening_;  // For each link.
};

}  // namespace plumbline
