#include "optimize/schur_system.h"

#include <Eigen/SparseCholesky>
#include <numeric>
#include <span>

namespace plumbline {
namespace {

// The links' indices, sorted by their vertices.
class LinkIndex {
 public:
  LinkIndex(const std::vector<SchurSystem::Link>& links, std::size_t vertices)
      : starts_(vertices + 2, 0), order_(links.size()) {
    for (const auto& link : links) ++starts_[link.vertex + 2];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    for (int i = 0; i < std::ssize(links); ++i) order_[starts_[links[i].vertex + 1]++] = i;
  }

  [[nodiscard]] std::span<const int> of(int vertex) const {
    return {order_.data() + starts_[vertex], order_.data() + starts_[vertex + 1]};
  }

 private:
  std::vector<int> starts_;
  std::vector<int> order_;
};

// Parts of a symmetric matrix, on and below its diagonal. Those at the same place add up.
struct Parts {
  std::vector<SchurSystem::PoseLink> between_poses;
  std::vector<SchurSystem::Entry> others;

  void for_each(const auto& visit) const {
    for (const auto& [row, column, block] : between_poses) visit(6 * row, 6 * column, block);
    for (const auto& [row, column, block] : others) visit(row, column, block);
  }
};

std::optional<Eigen::MatrixXd> solve_dense(const Parts& parts, const Eigen::MatrixXd& right_sides) {
  Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(right_sides.rows(), right_sides.rows());
  parts.for_each(
      [&](int row, int column, const auto& part) { matrix.block(row, column, part.rows(), part.cols()) += part; });
  const Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>> factor(matrix);
  if (factor.info() != Eigen::Success) return std::nullopt;
  return factor.solve(right_sides);
}

std::optional<Eigen::MatrixXd> solve_sparse(const Parts& parts, std::size_t count, const Eigen::MatrixXd& right_sides) {
  std::vector<Eigen::Triplet<double>> entries;
  entries.reserve(count);
  parts.for_each([&](int row, int column, const auto& part) {
    for (int j = 0; j < part.cols(); ++j) {
      for (int i = 0; i < part.rows(); ++i) entries.emplace_back(row + i, column + j, part(i, j));
    }
  });
  Eigen::SparseMatrix<double> matrix(right_sides.rows(), right_sides.rows());
  matrix.setFromTriplets(entries.begin(), entries.end());
  const Eigen::SimplicialLLT<Eigen::SparseMatrix<double>> factor(matrix);
  if (factor.info() != Eigen::Success) return std::nullopt;
  return factor.solve(right_sides);
}

std::optional<Eigen::MatrixXd> solve_reduced(const Parts& parts, const Eigen::MatrixXd& right_sides) {
  constexpr double min_dense_share = 0.1;
  std::size_t count = 0;
  parts.for_each([&](int, int, const auto& part) { count += part.size(); });
  return count >= min_dense_share * square<double>(right_sides.rows()) ? solve_dense(parts, right_sides)
                                                                       : solve_sparse(parts, count, right_sides);
}

// The poses' rows of the Schur complement: each vertex ties together all the poses that see it. `blocks` ends with the
// diagonal.
void eliminate_from_poses(const SchurSystem& system, const LinkIndex& by_vertex, std::span<const Matrix3> inverses,
                          std::vector<SchurSystem::PoseLink>& blocks, std::span<Vector6> slopes) {
  if (system.links.empty()) return;
  const std::size_t poses = system.poses.size();
  const auto place_of = [](std::size_t row, std::size_t column) { return row * (row + 1) / 2 + column; };
  std::vector<int> block_at(place_of(poses, 0), -1);
  for (std::size_t row = 0; row < poses; ++row) block_at[place_of(row, row)] = blocks.size() - poses + row;
  for (int vertex = 0; vertex < std::ssize(inverses); ++vertex) {
    for (const int index : by_vertex.of(vertex)) {
      const int row = system.links[index].pose;
      const Matrix<6, 3> scaled = system.links[index].hessian * inverses[vertex];
      slopes[row].noalias() -= scaled * system.vertices[vertex].gradient;
      for (const int other : by_vertex.of(vertex)) {
        const SchurSystem::Link& link = system.links[other];
        if (link.pose > row) continue;
        int& block = block_at[place_of(row, link.pose)];
        if (block < 0) {
          block = static_cast<int>(blocks.size());
          blocks.push_back({row, link.pose, Matrix6::Zero()});
        }
        blocks[block].hessian.noalias() -= scaled * link.hessian.transpose();
      }
    }
  }
}

// The border's rows of the Schur complement. The further right sides give its variances.
void eliminate_from_border(const SchurSystem& system, std::span<const Matrix3> inverses, Parts& parts,
                           Eigen::MatrixXd& right_sides) {
  const auto& [block, with_vertices] = system.border;
  Eigen::MatrixXd scaled(block.size, with_vertices.cols());
  Eigen::MatrixXd with_poses = Eigen::MatrixXd::Zero(block.size, 6 * std::ssize(system.poses));
  Eigen::VectorXd gradients(with_vertices.cols());
  for (int vertex = 0; vertex < std::ssize(inverses); ++vertex) {
    scaled.middleCols<3>(3 * vertex) = with_vertices.middleCols<3>(3 * vertex).lazyProduct(inverses[vertex]);
    gradients.segment<3>(3 * vertex) = system.vertices[vertex].gradient;
  }
  for (const auto& [pose, vertex, hessian] : system.links)
    with_poses.middleCols<6>(6 * pose) -= scaled.middleCols<3>(3 * vertex).lazyProduct(hessian.transpose());
  parts.others.push_back({block.first, 0, std::move(with_poses)});
  parts.others.push_back({block.first, block.first, -scaled.lazyProduct(with_vertices.transpose())});
  right_sides.block(block.first, 0, block.size, 1) += scaled.lazyProduct(gradients);
  right_sides.block(block.first, 1, block.size, block.size).setIdentity();
}

}  // namespace

void SchurSystem::add(std::span<const Block> blocks, const Eigen::MatrixXd& jacobian, const Eigen::VectorXd& error,
                      double weight) {
  const Eigen::MatrixXd weighted = weight * jacobian.transpose();
  const Eigen::MatrixXd hessian = weighted * jacobian;
  const Eigen::VectorXd slope = weighted * error;
  for (int top = 0; const Block& row : blocks) {
    if (row.is_free()) gradient.segment(row.first, row.size) += slope.segment(top, row.size);
    for (int left = 0; const Block& column : blocks) {
      if (column.is_free() && column.first <= row.first)
        entries.push_back({row.first, column.first, hessian.block(top, left, row.size, column.size)});
      left += column.size;
    }
    top += row.size;
  }
}

std::optional<SchurSystem::Step> SchurSystem::solve(double damping) const {
  const int pose_count = static_cast<int>(poses.size());
  const LinkIndex by_vertex(links, vertices.size());
  std::vector<Matrix3> inverses;
  inverses.reserve(vertices.size());
  for (const VertexModel& vertex : vertices) {
    inverses.emplace_back((vertex.hessian + damping * Matrix3::Identity()).inverse());
  }

  Parts parts{pose_links, entries};
  const int rows = std::max<int>(6 * pose_count, gradient.size());
  Eigen::MatrixXd right_sides = Eigen::MatrixXd::Zero(rows, 1 + border.block.size);
  right_sides.col(0).head(gradient.size()) = -gradient;
  std::vector<Vector6> slopes(pose_count);
  for (int row = 0; row < pose_count; ++row) {
    parts.between_poses.push_back({row, row, poses[row].hessian + damping * Matrix6::Identity()});
    slopes[row] = poses[row].gradient;
  }
  eliminate_from_poses(*this, by_vertex, inverses, parts.between_poses, slopes);
  for (int row = 0; row < pose_count; ++row) right_sides.block<6, 1>(6 * row, 0) -= slopes[row];
  for (int row = 6 * pose_count; row < rows; ++row)
    parts.others.push_back({row, row, Eigen::MatrixXd::Constant(1, 1, block_damping_share * damping)});
  if (border.block.is_free()) eliminate_from_border(*this, inverses, parts, right_sides);

  const std::optional<Eigen::MatrixXd> solution = solve_reduced(parts, right_sides);
  if (!solution || !solution->allFinite()) return std::nullopt;

  Step step{solution->col(0)};
  Eigen::VectorXd from_border;
  if (const auto& [block, with_vertices] = border; block.is_free()) {
    step.border_variances = solution->block(block.first, 1, block.size, block.size).diagonal();
    from_border = with_vertices.transpose().lazyProduct(step.of(block));
  }
  step.vertices.reserve(vertices.size());
  for (int vertex = 0; vertex < std::ssize(vertices); ++vertex) {
    Vector3 slope = vertices[vertex].gradient;
    if (border.block.is_free()) slope += from_border.segment<3>(3 * vertex);
    for (const int index : by_vertex.of(vertex))
      slope.noalias() += links[index].hessian.transpose() * step.reduced.segment<6>(6 * links[index].pose);
    step.vertices.emplace_back(-inverses[vertex] * slope);
  }
  return step;
}

}  // namespace plumbline
