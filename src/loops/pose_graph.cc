#include "loops/pose_graph.h"

#include <Eigen/SparseCholesky>
#include <algorithm>
#include <queue>

#include "geometry/positive.h"
#include "geometry/so3.h"
#include "mapping/ties.h"
#include "optimize/bundle_adjustment.h"

namespace plumbline {
namespace {

// Ties know of the pixels' noise alone. Real drift between two keyframes has this many times their variance.
constexpr double drift_variance_factor = 5;

// What a calibration that is slightly off does to every turn and every step alike.
constexpr double turn_error_share = 0.008, step_error_share = 0.01;

// Of the recognised pose itself, and of tracking around a jump, as a change of view.
constexpr double recognition_sigma_rad = 0.05;

// Only the ratios of the weights matter. These are so low that no edge reaches the solver's robust loss, under which
// one edge would take all of the correction.
constexpr double graph_weight = 1e-3;
// The size of a single camera's map drifts by this share from one keyframe to the next, and is compared to about that.
constexpr double scale_drift_sigma = 0.015, recognised_scale_sigma = 0.04;
constexpr double loop_sigma_rad = 0.001, graph_tilt_sigma_rad = 0.01;
constexpr BundleOptions graph_effort{.rounds = 1, .iterations_per_round = 20, .min_relative_gain = 1e-4};

constexpr double noticeable_change_rad = 1e-5;
constexpr std::size_t keyframes_between_trims = 16;

// The steps of one corner err alike, which makes each of them worth this many that do not.
constexpr double steps_per_turn = 8;

// Adds the variance of the turn's angle, by the formula of Sherman and Morrison.
Matrix6 with_turn_error(const Matrix6& information, const SE3& motion) {
  Vector6 error = Vector6::Zero();
  error.head<3>() = turn_error_share * std::sqrt(steps_per_turn / drift_variance_factor) * motion.log().head<3>();
  const Vector6 weighted = information * error;
  return information - weighted * weighted.transpose() / (1 + error.dot(weighted));
}

}  // namespace

PoseGraph::PoseGraph(const Setup& setup, Atlas& atlas, MapId map)
    : setup_(setup), is_scale_unknown_(atlas.is_scale_unknown(map)), gravity_(atlas.gravity_of(map)) {
  const KeyframeTable& keyframes = atlas.keyframes;
  std::size_t measured = 0;
  for (const KeyframeId id : atlas.keyframes_of(map)) {
    if (!keyframes[id].ties && ++measured % keyframes_between_trims == 0) atlas.trim();
    measure_ties(setup, id, atlas);
    nodes_.push_back(
        {id, keyframes[id].camera_from_world, keyframes[id].features.scene_depth_m(), keyframes[id].is_origin});
  }
  for (const Node& node : nodes_) {
    for (const PoseEdge& edge : keyframes[node.id].edges)
      join(node.id, edge.source, edge.camera_from_source.information);
    for (const Tie& tie : *keyframes[node.id].ties) {
      if (keyframes.find(tie.source) != nullptr) join(node.id, tie.source, tie.information);
    }
  }
}

int PoseGraph::node_of(KeyframeId id) const {
  return static_cast<int>(std::ranges::lower_bound(nodes_, id, {}, &Node::id) - nodes_.begin());
}

void PoseGraph::join(KeyframeId target, KeyframeId source, const Matrix6& information) {
  const int from = node_of(source), to = node_of(target);
  Matrix6& bond = bonds_.try_emplace({std::max(from, to), std::min(from, to)}, Matrix6::Zero()).first->second;
  if (to > from) {
    bond += information;
  } else {
    const Matrix6 back = (nodes_[to].camera_from_world * nodes_[from].camera_from_world.inverse()).adjoint();
    bond += back.transpose() * information * back;
  }
}

void PoseGraph::cut(const std::function<bool(KeyframeId, KeyframeId)>& is_cut) {
  std::erase_if(bonds_,
                [&](const auto& bond) { return is_cut(nodes_[bond.first.first].id, nodes_[bond.first.second].id); });
}

// By the variance of the change of view, summed over the way.
std::vector<int> PoseGraph::surest_way(int from, int to) const {
  std::vector<std::vector<std::pair<int, double>>> neighbours(nodes_.size());
  for (const auto& [ends, information] : bonds_) {
    const Vector6 variances = (information + unmeasured_edge_information()).llt().solve(Matrix6::Identity()).diagonal();
    const double variance =
        variances.head<3>().sum() + variances.tail<3>().sum() / square(nodes_[ends.first].scene_depth_m);
    if (!(variance >= 0)) continue;
    neighbours[ends.first].emplace_back(ends.second, variance);
    neighbours[ends.second].emplace_back(ends.first, variance);
  }
  using Step = std::tuple<double, int, int>;  // The sum so far, a node, and the one before it.
  std::priority_queue<Step, std::vector<Step>, std::greater<>> frontier;
  std::vector<int> before(nodes_.size(), -1);
  for (frontier.emplace(0, from, from); !frontier.empty() && before[to] < 0;) {
    const auto [sum, node, previous] = frontier.top();
    frontier.pop();
    if (before[node] >= 0) continue;
    before[node] = previous;
    for (const auto& [other, variance] : neighbours[node]) frontier.emplace(sum + variance, other, node);
  }
  if (before[to] < 0) return {};
  std::vector<int> way{to};
  while (way.back() != from) way.push_back(before[way.back()]);
  return way;
}

// Every error is carried into the keyframe's camera, as a twist on the left of its pose.
double PoseGraph::surprise(KeyframeId id, const AnchoredPose& pose, double scale) const {
  const Node& end = nodes_[node_of(id)];
  const std::vector<int> way = surest_way(node_of(id), node_of(pose.anchor));
  if (way.empty()) return 0;

  Matrix6 covariance = pose_information(recognition_sigma_rad, recognition_sigma_rad * end.scene_depth_m).inverse();
  Vector6 turns = Vector6::Zero(), steps = Vector6::Zero();
  for (std::size_t i = 1; i < way.size(); ++i) {
    const auto [earlier, later] = std::minmax(way[i - 1], way[i]);
    const SE3& later_from_world = nodes_[later].camera_from_world;
    const Matrix6 carry = (end.camera_from_world * later_from_world.inverse()).adjoint();
    const SE3 later_from_earlier = later_from_world * nodes_[earlier].camera_from_world.inverse();
    // Only the wheels take a step that is longer than the view is deep, and it may be off in proportion.
    const double views = std::max(1.0, later_from_earlier.translation.norm() / nodes_[later].scene_depth_m);
    const Matrix6 information =
        bonds_.at({later, earlier}) / drift_variance_factor + unmeasured_edge_information() / square(views);
    covariance += carry * information.llt().solve(carry.transpose());
    const Vector6 motion = (later == way[i] ? 1 : -1) * later_from_earlier.log();
    if (is_scale_unknown_) {
      const Vector3 lever = scale_drift_sigma * (end.camera_from_world * later_from_world.inverse()).translation;
      covariance.bottomRightCorner<3, 3>() += lever * lever.transpose();
    }
    turns += turn_error_share * carry.leftCols<3>() * motion.head<3>();
    steps += step_error_share * carry.rightCols<3>() * motion.tail<3>();
  }
  covariance += turns * turns.transpose() + steps * steps.transpose();

  const SE3 recognised = pose.camera_from_anchor * nodes_[node_of(pose.anchor)].camera_from_world;
  const Vector6 drift = (end.camera_from_world * recognised.inverse()).log();
  const double scale_variance =
      square(recognised_scale_sigma) + square(scale_drift_sigma) * static_cast<double>(way.size());
  return std::sqrt(drift.dot(solve_positive(covariance, drift)) + square(std::log(scale)) / scale_variance);
}

// Every bond resists a difference between the logarithms of its ends' factors alike. The origin keeps its size.
std::vector<double> PoseGraph::spread_scale(int node, int anchor, double scale) const {
  constexpr double firm_weight = 1e4, slight_weight = 1e-9;
  std::vector<double> factors(nodes_.size(), 1);
  if (scale == 1) return factors;
  const int count = static_cast<int>(nodes_.size());
  std::vector<Eigen::Triplet<double>> entries;
  const auto tie = [&](int a, int b, double weight) {
    entries.insert(entries.end(), {{a, a, weight}, {b, b, weight}, {a, b, -weight}, {b, a, -weight}});
  };
  for (const auto& [ends, information] : bonds_) tie(ends.first, ends.second, 1);
  tie(node, anchor, firm_weight);
  for (int i = 0; i < count; ++i) entries.emplace_back(i, i, nodes_[i].is_origin ? firm_weight : slight_weight);
  Eigen::SparseMatrix<double> hessian(count, count);
  hessian.setFromTriplets(entries.begin(), entries.end());
  const Eigen::VectorXd pull =
      firm_weight * std::log(scale) * (Eigen::VectorXd::Unit(count, node) - Eigen::VectorXd::Unit(count, anchor));
  const Eigen::VectorXd logarithms = Eigen::SimplicialLLT<Eigen::SparseMatrix<double>>(hessian).solve(pull);
  for (int i = 0; i < count; ++i) factors[i] = std::exp(logarithms[i]);
  return factors;
}

void PoseGraph::relax(KeyframeId id, const AnchoredPose& pose, double scale) {
  const std::vector<double> factors = spread_scale(node_of(id), node_of(pose.anchor), scale);
  BundleProblem graph;
  for (const Node& node : nodes_) graph.views.push_back({node.camera_from_world, node.is_origin});
  for (const auto& [ends, information] : bonds_) {
    SE3 later_from_earlier = nodes_[ends.first].camera_from_world * nodes_[ends.second].camera_from_world.inverse();
    later_from_earlier.translation *= std::sqrt(factors[ends.first] * factors[ends.second]);
    graph.edges.push_back({ends.first,
                           ends.second,
                           {later_from_earlier, graph_weight * with_turn_error(information, later_from_earlier)}});
  }
  if (gravity_) {
    const int world = static_cast<int>(nodes_.size());
    for (int view = 0; view < world; ++view) {
      UncertainPose tilt{graph.views[view].camera_from_world};
      const Matrix3 across = hat(tilt.mean.rotation * gravity_->normalized()) / graph_tilt_sigma_rad;
      tilt.information.topLeftCorner<3, 3>() = across.transpose() * across;
      graph.edges.push_back({view, world, tilt});
    }
    graph.views.push_back({SE3{}, true});
  }
  const Matrix6 firmly = pose_information(loop_sigma_rad, loop_sigma_rad * nodes_[node_of(id)].scene_depth_m);
  const auto& [rotation, translation] = pose.camera_from_anchor;
  graph.edges.push_back(
      {node_of(id), node_of(pose.anchor), {{rotation, factors[node_of(pose.anchor)] * translation}, firmly}});
  adjust_bundle(setup_.model, graph, graph_effort);

  for (std::size_t view = 0; view < nodes_.size(); ++view) {
    Node& node = nodes_[view];
    node.scale *= factors[view];
    const SE3& relaxed = graph.views[view].camera_from_world;
    if (!(view_change_rad(relaxed, node.camera_from_world, node.scene_depth_m) > noticeable_change_rad)) continue;
    node.camera_from_world = relaxed;
    node.has_moved = true;
  }
}

void PoseGraph::apply(Atlas& atlas) const {
  std::map<KeyframeId, double> factors;
  for (const Node& node : nodes_) {
    if (node.scale != 1) factors.emplace_hint(factors.end(), node.id, node.scale);
  }
  if (!factors.empty()) atlas.rescale_keyframes(factors);
  atlas.move_keyframes(moved_poses());
}

std::map<KeyframeId, SE3> PoseGraph::moved_poses() const {
  std::map<KeyframeId, SE3> poses;
  for (const Node& node : nodes_) {
    if (node.has_moved) poses.emplace_hint(poses.end(), node.id, node.camera_from_world);
  }
  return poses;
}

}  // namespace plumbline
