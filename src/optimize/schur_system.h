#pragma once

#include <optional>
#include <span>
#include <vector>

#include "optimize/term.h"

namespace plumbline {

// The normal equations of bundle adjustment. No term joins two vertices, so each can be eliminated on its own, which
// leaves a small *reduced system*: the Schur complement. Its unknowns are the poses, and after them blocks of any size
// that a problem declares, such as velocities, gravity or a part of the calibration.
struct SchurSystem {
  struct Link {
    int pose;
    int vertex;
    Matrix<6, 3> hessian;
  };
  struct PoseLink {
    int row;  // Greater than the column.
    int column;
    Matrix6 hessian;
  };
  // Rows of the reduced system. One that is held fixed has none.
  struct Block {
    int first = -1;
    int size = 0;

    [[nodiscard]] bool is_free() const { return first >= 0; }
  };
  // A rectangle of the reduced system, on or below its diagonal.
  struct Entry {
    int row;
    int column;
    Eigen::MatrixXd hessian;
  };
  // The one block that may meet every vertex, as a calibration does.
  struct Border {
    Block block;
    Eigen::MatrixXd with_vertices;  // Three columns for each.
  };
  struct Step {
    Eigen::VectorXd reduced;
    std::vector<Vector3> vertices;
    Eigen::VectorXd border_variances;

    [[nodiscard]] auto of(const Block& block) const { return reduced.segment(block.first, block.size); }
  };

  std::vector<PoseModel> poses;
  std::vector<VertexModel> vertices;
  std::vector<Link> links;
  std::vector<PoseLink> pose_links;
  Eigen::VectorXd gradient;  // Of the whole reduced system, to be added to that of `poses`. It may be empty.
  std::vector<Entry> entries;
  Border border;

  static Block block_of_pose(int pose) { return {pose < 0 ? -1 : 6 * pose, 6}; }

  // Adds the cost weight · |error|². The Jacobian has the blocks' columns side by side, the fixed ones' too.
  void add(std::span<const Block> blocks, const Eigen::MatrixXd& jacobian, const Eigen::VectorXd& error, double weight);

  // Solves (H + damping · I) step = −gradient. None if that matrix is not positive definite. The damping suits metres
  // and radians. The other blocks are nearly linear, and little may be known of them, so they get a sliver of it.
  [[nodiscard]] std::optional<Step> solve(double damping) const;
  static constexpr double block_damping_share = 1e-4;
};

}  // namespace plumbline
