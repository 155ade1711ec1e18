#include "loops/undoing.h"

#include <algorithm>

#include "loops/pose_graph.h"

namespace plumbline {
namespace {

// In standard deviations.
constexpr double surprise_margin = 1;

// Between two keyframes that followed each other, and were both tracked in the wrong place.
constexpr double rejoined_sigma_rad = 0.005;

// The two sides of a loop. Only the keyframes that led up to it may stay joined to both.
class Sides {
 public:
  Sides(const ClosedLoop& loop, const Atlas& atlas) : loop_(loop) {
    for (const KeyframeId id : atlas.keyframes_of(atlas.keyframes[loop.keyframe].map)) {
      if (is_later(id)) later_.push_back(id);
    }
    std::set<KeyframeId> frontier = loop.approach;
    frontier.erase(loop.keyframe);
    for (int step = 0; step < 2 * edges_per_track; ++step) {
      for (const KeyframeId id : std::exchange(frontier, {})) {
        const Keyframe* const keyframe = atlas.keyframes.find(id);
        for (const KeyframeId other : keyframe != nullptr ? keyframe->edge_neighbours() : std::vector<KeyframeId>()) {
          if (!is_later(other) && behind_.try_emplace(other, step).second) frontier.insert(other);
        }
      }
    }
  }

  [[nodiscard]] bool is_later(KeyframeId id) const { return id >= loop_.keyframe || loop_.approach.contains(id); }
  [[nodiscard]] bool is_earlier(KeyframeId id) const { return !is_later(id) && !behind_.contains(id); }
  [[nodiscard]] bool are_apart(KeyframeId a, KeyframeId b) const {
    return (is_near_seam(a) && is_earlier(b)) || (is_near_seam(b) && is_earlier(a));
  }

  // In order of id.
  [[nodiscard]] const std::vector<KeyframeId>& later() const { return later_; }

  // Each keyframe since the loop that hangs on the earlier side, with the one that was made before it. Also the earlier
  // ones that it holds together, as the heir of one between them.
  [[nodiscard]] std::vector<std::pair<KeyframeId, KeyframeId>> loose_ends(const Atlas& atlas) const {
    std::vector<std::pair<KeyframeId, KeyframeId>> ends;
    for (std::size_t i = 1; i < later_.size(); ++i) {
      const auto holds = [&](KeyframeId other) { return other < later_[i] && is_later(other); };
      if (later_[i] > loop_.keyframe && std::ranges::none_of(atlas.keyframes[later_[i]].edge_neighbours(), holds))
        ends.emplace_back(later_[i], later_[i - 1]);
      std::vector<KeyframeId> orphans = atlas.keyframes[later_[i]].edge_neighbours();
      std::erase_if(orphans, [&](KeyframeId id) { return !is_earlier(id); });
      for (std::size_t j = 1; j < orphans.size(); ++j) ends.emplace_back(orphans[j], orphans[j - 1]);
    }
    return ends;
  }

 private:
  static constexpr int edges_per_track = 5;  // A landmark is seldom followed further.

  // It may see landmarks that the loop has fused.
  [[nodiscard]] bool is_near_seam(KeyframeId id) const {
    return is_later(id) || (behind_.contains(id) && behind_.at(id) < edges_per_track);
  }

  const ClosedLoop& loop_;
  std::vector<KeyframeId> later_;
  std::map<KeyframeId, int> behind_;  // By how many edges.
};

Matrix6 rejoined_information(const Keyframe& keyframe) {
  return pose_information(rejoined_sigma_rad, rejoined_sigma_rad * keyframe.features.scene_depth_m());
}

PoseGraph graph_without(const Setup& setup, const ClosedLoop& loop, const Sides& sides, Atlas& atlas) {
  PoseGraph graph(setup, atlas, atlas.map_of(loop.keyframe));
  graph.cut([&](KeyframeId a, KeyframeId b) { return sides.are_apart(a, b); });
  for (const auto& [id, previous] : sides.loose_ends(atlas))
    graph.join(id, previous, rejoined_information(std::as_const(atlas).keyframes[id]));
  graph.relax(loop.keyframe, atlas.resolve(loop.tracked), 1 / loop.scale);
  return graph;
}

// The side that did not make the landmark gets a copy of its own.
template <class Kind>
void part_landmark(LandmarkId<Kind> id, const Sides& sides, Atlas& atlas) {
  MappedLandmark<Kind> copy = std::as_const(atlas).landmarks[Kind{}][id];
  const KeyframeId home = atlas.resolve({id.origin}).anchor;
  const auto is_earlier = [&](Observation observation) { return sides.is_earlier(observation.keyframe); };
  if (!sides.is_earlier(home) && std::ranges::none_of(copy.observations, is_earlier)) return;
  std::erase_if(copy.observations, [&](Observation each) { return is_earlier(each) == sides.is_earlier(home); });
  if (copy.observations.empty()) return;
  for (const Observation observation : copy.observations) atlas.remove_observation(id, observation.keyframe);
  copy.id = {copy.observations.front().keyframe, copy.observations.front().feature};
  if (atlas.landmarks[Kind{}].find(copy.id) != nullptr) return;
  atlas.add_landmark<Kind>(copy);
  for (const Observation observation : copy.observations) atlas.add_observation(copy.id, observation);
}

}  // namespace

bool speaks_against(const Setup& setup, KeyframeId id, const AnchoredPose& recognised, const ClosedLoop& loop,
                    Atlas& atlas) {
  const Keyframe* const closer = std::as_const(atlas).keyframes.find(loop.keyframe);
  if (closer == nullptr || closer->map != atlas.map_of(id) || closer->map != atlas.map_of(recognised.anchor))
    return false;

  const Sides sides(loop, atlas);
  if (!sides.is_earlier(atlas.resolve(loop.tracked).anchor)) return false;

  // Each account costs its squared surprises, and a recognition that it calls false as much as the most that is
  // allowed.
  const double with_loop = std::min(PoseGraph(setup, atlas, closer->map).surprise(id, recognised), max_loop_surprise);
  const double break_even = square(loop.surprise) + square(with_loop) - square(max_loop_surprise);
  return break_even > square(surprise_margin) &&
         graph_without(setup, loop, sides, atlas).surprise(id, recognised) < std::sqrt(break_even) - surprise_margin;
}

void undo_loop(const Setup& setup, const ClosedLoop& loop, std::size_t first_frame, Atlas& atlas) {
  const Sides sides(loop, atlas);
  const PoseGraph graph = graph_without(setup, loop, sides, atlas);
  const auto relative_to = [&](KeyframeId anchor, const AnchoredPose& pose) {
    return atlas.camera_from_world(pose) * atlas.camera_from_world({anchor}).inverse();
  };

  for (const auto& [id, previous] : sides.loose_ends(atlas))
    atlas.add_edge(id, {previous, {relative_to(previous, {id}), rejoined_information(atlas.keyframes[id])}});
  for (const KeyframeId id : sides.later()) {
    for (const KeyframeId other : atlas.keyframes[id].edge_neighbours()) {
      if (!sides.are_apart(id, other)) continue;
      atlas.remove_edge(id, other);
      atlas.remove_edge(other, id);
    }
    for_each_kind([&](auto kind) {
      for (const auto& link : atlas.keyframes[id].landmarks[kind]) {
        if (link) part_landmark(link, sides, atlas);
      }
    });
    atlas.keyframes[id].ties.reset();
  }

  KeyframeId anchor = loop.keyframe;
  for (FramePose& frame : atlas.frames.part(first_frame, atlas.frames.size() - first_frame)) {
    if (sides.is_later(atlas.resolve(frame.pose).anchor)) {
      anchor = atlas.resolve(frame.pose).anchor;
    } else if (atlas.map_of(frame.pose.anchor) == atlas.map_of(anchor)) {
      frame.pose = {anchor, relative_to(anchor, frame.pose)};
    }
  }
  graph.apply(atlas);
}

}  // namespace plumbline
