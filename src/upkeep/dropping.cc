#include "upkeep/dropping.h"

#include <fmt/format.h>

#include <algorithm>

#include "mapping/neighbourhood.h"
#include "optimize/bundle_adjustment.h"
#include "upkeep/merging.h"
#include "upkeep/plan_frame.h"

namespace plumbline {
namespace {

// Closing a loop also fuses the landmarks of about so many keyframes before it.
constexpr int keyframes_before_loop = 8;

// Keyframes this near in time were tracked one from the other.
constexpr std::int64_t max_successive_ns = 2'000'000'000;

constexpr BundleOptions spring_back_effort{.rounds = 1, .iterations_per_round = 30, .min_relative_gain = 1e-5};

int id_number(KeyframeId id) { return static_cast<int>(id); }

void erase_map(Draft& draft, MapId map, std::vector<std::string>& warnings) {
  Atlas& atlas = draft.atlas;
  const auto is_in_map = [&](const AnchoredPose& pose) { return atlas.map_of(pose.anchor) == map; };
  for (DraftVisit& visit : draft.visits)
    std::erase_if(visit.frames, [&](const FramePose& frame) { return is_in_map(frame.pose); });
  std::erase_if(atlas.annals.upright_frames, is_in_map);
  std::erase_if(atlas.annals.crops, [&](const CropBox& crop) { return is_in_map(crop.frame); });
  std::erase_if(atlas.annals.places, [&](const NamedPose& place) {
    if (is_in_map(place.pose) && !is_plan_frame(place))
      warnings.push_back(fmt::format("the place '{}' has gone with its map", place.name));
    return is_in_map(place.pose);
  });
  std::vector<KeyframeId> removed;
  for (const auto& [id, pose] : atlas.removed_keyframes) {
    if (is_in_map(pose)) removed.push_back(id);
  }
  for (const KeyframeId id : removed) atlas.removed_keyframes.erase(id);
  const std::vector<KeyframeId> ids = atlas.keyframes_of(map);
  for (const KeyframeId id : ids) {
    for_each_kind([&](auto kind) {
      for (const auto landmark : atlas.keyframes[id].landmarks[kind]) {
        if (landmark) atlas.remove_landmark(landmark);
      }
    });
  }
  for (const KeyframeId id : ids) atlas.keyframes.erase(id);
}

// Outwards from the keyframes that stay, so that each has an heir next to it, and no line of heirs grows long.
void hand_down(Atlas& atlas, std::vector<KeyframeId> doomed, const std::set<KeyframeId>& all_doomed,
               KeyframeId survivor) {
  const auto remove = [&](KeyframeId id, KeyframeId heir_id) {
    Keyframe &keyframe = atlas.keyframes[id], &heir = atlas.keyframes[heir_id];
    heir.is_origin |= keyframe.is_origin;
    if (keyframe.gravity_in_camera) {
      heir.gravity_in_camera =
          (heir.camera_from_world * keyframe.camera_from_world.inverse()).rotation * *keyframe.gravity_in_camera;
    }
    atlas.remove_keyframe(id, heir_id);
  };
  const auto passes_to_neighbour = [&](KeyframeId id) {
    std::vector<KeyframeId> heirs = atlas.keyframes[id].edge_neighbours();
    std::erase_if(heirs, [&](KeyframeId other) { return all_doomed.contains(other); });
    const auto change_to = [&](KeyframeId other) {
      return view_change_rad(atlas.keyframes[id].camera_from_world, atlas.keyframes[other].camera_from_world,
                             atlas.keyframes[id].features.scene_depth_m());
    };
    if (!heirs.empty()) remove(id, *std::ranges::min_element(heirs, {}, change_to));
    return !heirs.empty();
  };
  while (std::erase_if(doomed, passes_to_neighbour) > 0) std::ranges::reverse(doomed);
  for (const KeyframeId id : doomed) remove(id, survivor);
}

// The keyframes of the later pass that a loop has tied to the earlier one.
class LoopSpan {
 public:
  LoopSpan(const Draft& draft, KeyframeId earlier, KeyframeId later)
      : draft_(draft), earlier_(earlier), later_(later), first_(id_number(later) - keyframes_before_loop) {
    for (const Keyframe& keyframe : draft.atlas.keyframes) {
      if (keyframe.id == later || !is_in_visit_of(later, keyframe.id)) continue;
      if (std::ranges::none_of(keyframe.edges, &PoseEdge::is_loop)) continue;
      const int number = id_number(keyframe.id);
      if (keyframe.id < later) first_ = std::max(first_, number + 1);
      if (keyframe.id > later) end_ = std::min(end_, std::max(number - keyframes_before_loop, id_number(later) + 1));
    }
  }

  [[nodiscard]] bool holds(KeyframeId id) const {
    return id_number(id) >= first_ && id_number(id) < end_ && is_in_visit_of(later_, id);
  }

  // Whether a keyframe of the span has met another through the loop, and not by coming from it.
  [[nodiscard]] bool ties(KeyframeId own, KeyframeId other) const {
    if (!is_in_visit_of(earlier_, later_)) return !is_in_visit_of(own, other) && other < own;
    return 2 * (id_number(own) - id_number(other)) > id_number(later_) - id_number(earlier_);
  }

 private:
  [[nodiscard]] bool is_in_visit_of(KeyframeId one, KeyframeId other) const {
    return &draft_.visit_of(one) == &draft_.visit_of(other);
  }

  const Draft& draft_;
  KeyframeId earlier_;
  KeyframeId later_;
  int first_;
  int end_ = std::numeric_limits<int>::max();
};

// Gives each group of a landmark's observations a landmark of its own, named for one of them.
template <class Kind, class GroupOf>
void split_landmarks(Atlas& atlas, const GroupOf& group_of) {
  std::vector<MappedLandmark<Kind>> divided;
  atlas.landmarks[Kind{}].scan([&](const MappedLandmark<Kind>& landmark) {
    const auto differs = [&](const Observation& one) {
      return group_of(landmark, one.keyframe) != group_of(landmark, atlas.resolve({landmark.id.origin}).anchor);
    };
    if (std::ranges::any_of(landmark.observations, differs)) divided.push_back(landmark);
  });
  for (const MappedLandmark<Kind>& landmark : divided) atlas.remove_landmark(landmark.id);
  for (const MappedLandmark<Kind>& landmark : divided) {
    std::map<int, LandmarkId<Kind>> parts;
    for (const Observation& observation : landmark.observations) {
      const int group = group_of(landmark, observation.keyframe);
      Landmark<Kind> part = landmark;
      part.id = {observation.keyframe, observation.feature};
      if (parts.contains(group)) {
        atlas.add_observation(parts[group], observation);
      } else if (atlas.landmarks[Kind{}].find(part.id) == nullptr) {
        atlas.add_landmark(part);
        parts[group] = part.id;
      }
    }
  }
}

// A keyframe that was tracked against the earlier pass has its edge there, and needs one to where it came from.
void cut_edges(Draft& draft, const LoopSpan& span, MapId map) {
  Atlas& atlas = draft.atlas;
  const std::vector<KeyframeId> ids = atlas.keyframes_of(map);
  for (std::size_t i = 1; i < ids.size(); ++i) {
    if (!span.holds(ids[i])) continue;
    const Keyframe &keyframe = atlas.keyframes[ids[i]], &previous = atlas.keyframes[ids[i - 1]];
    bool has_cut = false;
    for (const KeyframeId other : keyframe.edge_neighbours()) {
      if (!span.ties(keyframe.id, other)) continue;
      atlas.remove_edge(keyframe.id, other);
      atlas.remove_edge(other, keyframe.id);
      has_cut = true;
    }
    const std::vector<KeyframeId> seen_with = best_covisible(atlas, keyframe.id, std::numeric_limits<int>::max());
    const bool follows = std::abs(keyframe.time_ns - previous.time_ns) < max_successive_ns ||
                         std::ranges::count(seen_with, previous.id) > 0;
    const bool has_way_back =
        std::ranges::any_of(keyframe.edge_neighbours(), [&](KeyframeId other) { return other < keyframe.id; });
    if (!has_cut || has_way_back || !follows || &draft.visit_of(previous.id) != &draft.visit_of(keyframe.id)) continue;
    const SE3 camera_from_previous = keyframe.camera_from_world * previous.camera_from_world.inverse();
    atlas.add_edge(keyframe.id, {previous.id, {camera_from_previous, unmeasured_edge_information()}});
  }
}

// Each part that no edge joins to the origin's becomes a map, in the world frame that it had. Returns all the parts.
std::vector<MapId> separate_parts(Atlas& atlas, MapId map) {
  const std::optional<Vector3> gravity = atlas.gravity_of(map);
  std::vector<KeyframeId> ids = atlas.keyframes_of(map);
  std::ranges::stable_partition(ids, [&](KeyframeId id) { return atlas.keyframes[id].is_origin; });
  std::vector<MapId> parts;
  std::set<KeyframeId> reached;
  for (const KeyframeId first : ids) {
    if (reached.contains(first)) continue;
    parts.push_back(parts.empty() ? map : next(atlas.census().maps().rbegin()->first));
    for (const auto& [id, length_m] : path_lengths_m(atlas, first, INFINITY)) {
      reached.insert(id);
      atlas.keyframes[id].map = parts.back();
    }
    Keyframe& origin = atlas.keyframes[first];
    origin.is_origin = true;
    if (gravity) origin.gravity_in_camera = origin.camera_from_world.rotation * *gravity;
  }
  for (const KeyframeId id : ids) {
    std::optional<InertialLink>& link = atlas.keyframes[id].inertial;
    if (!link || link->previous == KeyframeId::none || atlas.map_of(link->previous) == atlas.map_of(id)) continue;
    link->previous = KeyframeId::none;
    link->steps.clear();
  }
  return parts;
}

// The edges still hold what tracking measured, which is near enough for bundle adjustment to go on from.
void spring_back(Draft& draft, MapId map) {
  const std::vector<KeyframeId> ids = draft.atlas.keyframes_of(map);
  const auto view_of = [&](KeyframeId id) { return static_cast<int>(std::ranges::lower_bound(ids, id) - ids.begin()); };
  BundleProblem graph;
  for (const KeyframeId id : ids) {
    const Keyframe& keyframe = draft.atlas.keyframes[id];
    graph.views.push_back({keyframe.camera_from_world, keyframe.is_origin});
    for (const PoseEdge& edge : keyframe.edges)
      graph.edges.push_back({view_of(id), view_of(edge.source), edge.camera_from_source});
  }
  if (graph.edges.empty()) return;
  adjust_bundle(draft.setup.model, graph, spring_back_effort);
  std::map<KeyframeId, SE3> poses;
  for (const KeyframeId id : ids) poses[id] = graph.views[view_of(id)].camera_from_world;
  draft.atlas.move_keyframes(poses);
  adjust_map(draft, map);
}

}  // namespace

std::vector<std::string> drop_keyframes(Draft& draft, const std::set<KeyframeId>& doomed) {
  std::map<MapId, std::vector<KeyframeId>> by_map;
  for (const KeyframeId id : doomed) by_map[draft.atlas.map_of(id)].push_back(id);
  std::vector<std::string> warnings;
  for (const auto& [map, ids] : by_map) {
    const std::vector<KeyframeId> all = draft.atlas.keyframes_of(map);
    const auto survivor = std::ranges::find_if(all, [&](KeyframeId id) { return !doomed.contains(id); });
    if (survivor == all.end()) {
      erase_map(draft, map, warnings);
    } else {
      hand_down(draft.atlas, ids, doomed, *survivor);
    }
  }
  return warnings;
}

void open_loop(Draft& draft, KeyframeId earlier, KeyframeId later) {
  Atlas& atlas = draft.atlas;
  atlas.remove_edge(later, earlier);
  atlas.remove_edge(earlier, later);
  const MapId map = atlas.map_of(later);
  const LoopSpan span(draft, earlier, later);
  for_each_kind([&]<class Kind>(Kind) {
    split_landmarks<Kind>(atlas, [&](const MappedLandmark<Kind>& landmark, KeyframeId id) -> int {
      return span.holds(id) &&
             span.ties(id, std::ranges::min(landmark.observations, {}, &Observation::keyframe).keyframe);
    });
  });
  cut_edges(draft, span, map);
  const std::vector<MapId> parts = separate_parts(atlas, map);
  for_each_kind([&]<class Kind>(Kind) {
    split_landmarks<Kind>(atlas, [&](const MappedLandmark<Kind>& /*landmark*/, KeyframeId id) {
      return static_cast<int>(atlas.map_of(id));
    });
  });
  for (const MapId part : parts) spring_back(draft, part);
}

}  // namespace plumbline
