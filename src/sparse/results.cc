#include "sparse/results.h"

#include <algorithm>
#include <map>

namespace plumbline {
namespace {

std::array<float, 3> to_array(const Vector3& point) {
  return {static_cast<float>(point.x()), static_cast<float>(point.y()), static_cast<float>(point.z())};
}

}  // namespace

bool is_of_earlier_visit(const Atlas& atlas, MapId map) {
  return *atlas.census().maps().at(map).keyframes.begin() < atlas.annals.latest_visit_start;
}

std::vector<MapId> maps_by_size(const Atlas& atlas) {
  std::map<MapId, std::tuple<bool, std::size_t, std::size_t>> sizes;
  const Census& census = atlas.census();
  for (const auto& [map, members] : census.maps())
    sizes[map] = {is_of_earlier_visit(atlas, map), census.frames_in(map), members.keyframes.size()};
  std::vector<MapId> maps;
  maps.reserve(sizes.size());
  for (const auto& [map, size] : sizes) maps.push_back(map);
  std::ranges::stable_sort(maps, std::greater{}, [&](MapId map) { return sizes[map]; });
  return maps;
}

Trajectory trajectory_of(const Atlas& atlas, MapId map) {
  Trajectory trajectory;
  for (const auto& [time_ns, pose] : atlas.frames) {
    if (atlas.map_of(pose.anchor) != map) continue;
    trajectory.push_back({time_ns, to_pose(atlas.camera_from_world(pose).inverse())});
  }
  std::ranges::stable_sort(trajectory, {}, &StampedPose::time_ns);
  return trajectory;
}

bool is_upright(const Atlas& atlas, MapId map) {
  constexpr double tolerance_rad = 0.035;  // A loaded map keeps its frame while its gravity is refined.
  for (const AnchoredPose& frame : atlas.annals.upright_frames) {
    if (atlas.map_of(frame.anchor) == map && atlas.camera_from_world(frame).rotation(2, 2) > std::cos(tolerance_rad))
      return true;
  }
  const std::optional<Vector3> gravity = atlas.gravity_of(map);
  return gravity && -gravity->normalized().z() > std::cos(tolerance_rad);
}

SparseMap sparse_map_of(const Atlas& atlas, MapId map) {
  SparseMap result;
  std::vector<KeyframeId> ids = atlas.keyframes_of(map);
  std::ranges::stable_sort(ids, {}, [&](KeyframeId id) { return atlas.keyframes[id].time_ns; });
  for (const KeyframeId id : ids) {
    const Keyframe& keyframe = atlas.keyframes[id];
    for (const PoseEdge& edge : keyframe.edges) {
      const auto source = edge.is_loop ? std::ranges::find(ids, edge.source) : ids.end();
      if (source != ids.end())
        result.loops.push_back({static_cast<int>(source - ids.begin()), static_cast<int>(result.keyframes.size())});
    }
    result.keyframes.push_back({keyframe.time_ns, to_pose(keyframe.camera_from_world.inverse())});
    result.keyframe_ids.push_back(static_cast<int>(id));
  }

  // In order of id, so that a map gives the same files before it is saved and after it is loaded.
  const auto is_in_map = [&](const auto& landmark) { return atlas.map_of(landmark.id.origin) == map; };
  atlas.landmarks.points.scan([&](const MappedLandmark<Points>& point) {
    if (is_in_map(point) && point.range_doubt <= max_sound_range_doubt)
      result.points.push_back({to_array(point.in_world), point.rgb});
  });
  atlas.landmarks.lines.scan([&](const MappedLandmark<Lines>& line) {
    if (is_in_map(line)) result.lines.push_back({to_array(line.in_world.start), to_array(line.in_world.end), line.rgb});
  });
  return result;
}

}  // namespace plumbline
