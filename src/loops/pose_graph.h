#pragma once

#include <functional>
#include <map>
#include <vector>

#include "sparse/atlas.h"
#include "tracking/setup.h"

namespace plumbline {

// The keyframes of a map, and how firmly each pair of neighbours is held as it stands. It is a copy, so it also serves
// to try what a loop would do.
class PoseGraph {
 public:
  // Measures the ties that are missing. That may trim the atlas.
  PoseGraph(const Setup& setup, Atlas& atlas, MapId map);

  // In standard deviations: how unlikely it is that tracking has drifted so far that this keyframe really stands at
  // that pose. It goes by the way between the two along which least drift is possible.
  [[nodiscard]] double surprise(KeyframeId id, const AnchoredPose& pose, double scale = 1) const;

  // Bends the graph until the keyframe stands there, most where it is held least. Where gravity is known, every
  // keyframe also keeps its tilt, which leaves four degrees of freedom.
  //
  // With a scale it is a graph of similarities, which is solved in two steps: first the surroundings of the keyframe
  // grow by that factor against those of the anchor, and all others by their share of it.
  void relax(KeyframeId id, const AnchoredPose& pose, double scale = 1);

  void cut(const std::function<bool(KeyframeId, KeyframeId)>& is_cut);
  void join(KeyframeId target, KeyframeId source, const Matrix6& information);

  // Of the keyframes that have moved noticeably.
  [[nodiscard]] std::map<KeyframeId, SE3> moved_poses() const;
  // Moves and scales those in the atlas.
  void apply(Atlas& atlas) const;

 private:
  struct Node {
    KeyframeId id;
    SE3 camera_from_world;
    double scene_depth_m;
    bool is_origin;
    bool has_moved = false;
    double scale = 1;
  };

  [[nodiscard]] int node_of(KeyframeId id) const;

  // The nodes on the surest way, from one end to the other. Empty if there is none.
  [[nodiscard]] std::vector<int> surest_way(int from, int to) const;

  // A factor for each node.
  [[nodiscard]] std::vector<double> spread_scale(int node, int anchor, double scale) const;

  const Setup& setup_;
  bool is_scale_unknown_;
  std::optional<Vector3> gravity_;
  std::vector<Node> nodes_;                       // In order of id.
  std::map<std::pair<int, int>, Matrix6> bonds_;  // The information of later_from_earlier, by (later, earlier).
};

}  // namespace plumbline
