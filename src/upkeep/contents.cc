#include "upkeep/contents.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "base/text.h"
#include "base/timing.h"
#include "plumbline/error.h"
#include "sparse/results.h"
#include "upkeep/plan_frame.h"

namespace plumbline {
namespace {

constexpr double max_quaternion_error = 0.02;  // It may have been printed with two decimals.
constexpr double max_coordinate_m = 1e8;

int number_of_map(std::span<const MapId> maps, MapId map) {
  return static_cast<int>(std::ranges::find(maps, map) - maps.begin());
}

std::size_t index_of_visit(std::span<const VisitRecord> records, KeyframeId id) {
  const auto after = std::ranges::upper_bound(records, id, {}, &VisitRecord::first_keyframe);
  return std::max<std::ptrdiff_t>(0, after - records.begin() - 1);
}

Trajectory poses_in_map(const Atlas& atlas, std::span<const FramePose> frames, MapId map) {
  Trajectory trajectory;
  for (const FramePose& frame : frames) {
    if (atlas.map_of(frame.pose.anchor) == map)
      trajectory.push_back({frame.time_ns, to_pose(atlas.camera_from_world(frame.pose).inverse())});
  }
  std::ranges::stable_sort(trajectory, {}, &StampedPose::time_ns);
  return trajectory;
}

}  // namespace

std::vector<std::pair<KeyframeId, KeyframeId>> loops_of(const Atlas& atlas) {
  std::vector<std::pair<KeyframeId, KeyframeId>> loops;
  for (const Keyframe& keyframe : atlas.keyframes) {
    for (const PoseEdge& edge : keyframe.edges) {
      if (edge.is_loop) loops.emplace_back(std::minmax(edge.source, keyframe.id));
    }
  }
  std::ranges::sort(loops, {}, [](const auto& loop) { return std::pair(loop.second, loop.first); });
  return loops;
}

std::vector<Place> places_of(const Atlas& atlas) {
  const std::vector<MapId> maps = maps_by_size(atlas);
  std::vector<Place> places;
  places.reserve(atlas.annals.places.size());
  for (const NamedPose& place : atlas.annals.places) {
    if (is_plan_frame(place)) continue;
    places.push_back({place.name, to_pose(atlas.camera_from_world(place.pose).inverse()),
                      number_of_map(maps, atlas.map_of(place.pose.anchor))});
  }
  return places;
}

std::vector<Visit> visits_of(const AtlasFile& file, const Atlas& atlas) {
  const std::vector<MapId> maps = maps_by_size(atlas);
  const std::vector<VisitRecord> records = read_visits(file);
  std::vector<Visit> visits;
  for (const VisitRecord& record : records) {
    const std::vector<FramePose> frames = frames_of_visit(file, atlas, record);
    Visit& visit = visits.emplace_back(record.number, static_cast<int>(frames.size()));
    if (frames.empty()) continue;
    const auto [first, last] = std::ranges::minmax(frames, {}, &FramePose::time_ns);
    visit.start_ns = first.time_ns;
    visit.duration_s = to_seconds(last.time_ns - first.time_ns);
    std::set<int> numbers;
    for (const FramePose& frame : frames) numbers.insert(number_of_map(maps, atlas.map_of(frame.pose.anchor)));
    visit.maps = {numbers.begin(), numbers.end()};
  }
  // Format 1 kept no frames of earlier visits, whose keyframes then have to tell.
  for (const auto& [map, members] : atlas.census().maps()) {
    for (const KeyframeId id : members.keyframes) {
      Visit& visit = visits[index_of_visit(records, id)];
      if (visit.frames == 0) {
        const std::int64_t time_ns = atlas.keyframes[id].time_ns;
        const std::int64_t end_ns = visit.keyframes == 0 ? time_ns : visit.start_ns + to_nanoseconds(visit.duration_s);
        visit.start_ns = visit.keyframes == 0 ? time_ns : std::min(visit.start_ns, time_ns);
        visit.duration_s = to_seconds(std::max(end_ns, time_ns) - visit.start_ns);
        if (std::ranges::count(visit.maps, number_of_map(maps, map)) == 0)
          visit.maps.push_back(number_of_map(maps, map));
      }
      ++visit.keyframes;
    }
  }
  return visits;
}

std::vector<Loop> describe_loops(const AtlasFile& file, const Atlas& atlas) {
  const std::vector<MapId> maps = maps_by_size(atlas);
  const std::vector<VisitRecord> records = read_visits(file);
  const std::vector<Visit> visits = visits_of(file, atlas);
  const auto time_of = [&](KeyframeId id) {
    const Visit& visit = visits[index_of_visit(records, id)];
    return VisitTime{to_seconds(atlas.keyframes[id].time_ns - visit.start_ns), visit.number};
  };
  std::vector<Loop> loops;
  for (const auto& [earlier, later] : loops_of(atlas))
    loops.push_back({number_of_map(maps, atlas.map_of(later)), time_of(earlier), time_of(later)});
  return loops;
}

Trajectory trajectory_of_visit(const AtlasFile& file, const Atlas& atlas, int visit, MapId map) {
  for (const VisitRecord& record : read_visits(file)) {
    if (record.number == visit) return poses_in_map(atlas, frames_of_visit(file, atlas, record), map);
  }
  throw Error(fmt::format("there is no visit {}. `plumbline info` lists the visits", visit));
}

Trajectory latest_trajectory(const AtlasFile& file, const Atlas& atlas, MapId map) {
  Trajectory trajectory = trajectory_of(atlas, map);
  if (!trajectory.empty()) return trajectory;
  for (std::vector<VisitRecord> records = read_visits(file); trajectory.empty() && !records.empty(); records.pop_back())
    trajectory = poses_in_map(atlas, frames_of_visit(file, atlas, records.back()), map);
  return trajectory;
}

MapId numbered_map(std::span<const MapId> maps, int number) {
  if (number >= 0 && number < std::ssize(maps)) return maps[number];
  throw Error(fmt::format("there is no map {}: the atlas has {}", number, counted(maps.size(), "map")));
}

const View& numbered_keyframe(std::span<const View> keyframes, int number) {
  if (number >= 0 && number < std::ssize(keyframes)) return keyframes[number];
  throw Error(fmt::format("there is no keyframe {}: the map has {}", number, counted(keyframes.size(), "keyframe")));
}

SE3 checked_pose(const Pose& pose, std::string_view name) {
  if (!(Vector3(pose.translation.data()).norm() < max_coordinate_m))
    throw Error(fmt::format("the position of {} is no number of metres", name));
  const double length = Eigen::Vector4d(pose.rotation_xyzw.data()).norm();
  if (!(std::abs(length - 1) < max_quaternion_error)) {
    throw Error(
        fmt::format("the quaternion of {} has the length {:g}, not 1. A pose is x y z qx qy qz qw", name, length));
  }
  return {Eigen::Quaterniond(pose.rotation_xyzw.data()).normalized().toRotationMatrix(),
          Vector3(pose.translation.data())};
}

AnchoredPose anchored_in(const Atlas& atlas, std::span<const KeyframeId> keyframes, const SE3& camera_from_world) {
  const Keyframe& nearest = atlas.keyframes[*std::ranges::min_element(keyframes, {}, [&](KeyframeId id) {
    const Keyframe& keyframe = atlas.keyframes[id];
    const double depth_m = keyframe.features.scene_depth_m();
    return depth_m * view_change_rad(keyframe.camera_from_world, camera_from_world, depth_m);
  })];
  return {nearest.id, camera_from_world * nearest.camera_from_world.inverse()};
}

}  // namespace plumbline
