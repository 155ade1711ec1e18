// Looking after an atlas: what it holds, and what Reconstruction::merge() and edit() take and tell.
#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "plumbline/results.h"

namespace plumbline {

/// A camera's pose with a name. It follows every correction of its map.
struct Place {
  std::string name;
  Pose world_from_camera;
  int map = 0;
};

/// One recording that went into an atlas.
struct Visit {
  int number = 0;  ///< It stays when other visits are dropped.
  int frames = 0;
  int keyframes = 0;
  std::int64_t start_ns = 0;  ///< Of its first frame in the atlas.
  double duration_s = 0;
  std::vector<int> maps;  ///< Those that it has frames in.
};

/// A time in a visit, from Visit::start_ns.
struct VisitTime {
  double seconds = 0;
  std::optional<int> visit;  ///< By default the latest.
};

/// Where a loop closure or a merge has joined two keyframes.
struct Loop {
  int map = 0;
  VisitTime earlier;
  VisitTime later;
};

struct TimeSpan {
  double from_s = 0;
  double to_s = 0;
  std::optional<int> visit;  ///< By default the latest.
};

struct SurveyPoint {
  std::array<double, 3> in_map{};
  std::array<double, 3> surveyed{};
  std::string place;  ///< If it is not empty, that place's position stands for `in_map`.
};

/// One of the two is given.
struct NewPlace {
  std::string name;
  std::optional<Pose> world_from_camera;
  std::optional<VisitTime> time;  ///< Where the camera was then.
};

/// Applied in this order. Numbers and times are those of the atlas as it was. The crop and the places are in the new
/// world frame.
struct Edit {
  std::vector<int> drop_loops;  ///< Indices into Reconstruction::loops().
  std::vector<int> drop_maps;
  std::vector<int> drop_visits;
  std::vector<TimeSpan> drop_times;
  std::vector<std::string> drop_places;

  bool upright = false;             ///< Put z up, the floor at zero, and x and y along the walls.
  std::optional<Pose> transform;    ///< new_world_from_world.
  std::vector<SurveyPoint> survey;  ///< At least three, not in a line, in place of the two above.

  std::optional<std::array<double, 6>> crop;  ///< The least x, y and z to keep, then the greatest.
  std::vector<NewPlace> places;               ///< One replaces another of its name.
};

struct EditReport {
  Pose new_world_from_world;
  std::vector<double> survey_errors_m;  ///< How far each point is left from where it was surveyed.
  int dropped_keyframes = 0;
  int dropped_frames = 0;
  std::vector<std::string> warnings;
};

struct MergeInput {
  std::filesystem::path atlas;
  std::optional<Pose> link;  ///< first_from_this, of their maps 0. Good to about 0.5 m and 15°.
};

enum class JoinMethod { appearance, geometry, link };

/// Two maps that have become one, and how well they agree after the adjustment.
struct Join {
  std::array<int, 2> atlases{};  ///< Of the map whose world stayed, and of the other. The first atlas is 0.
  std::array<int, 2> maps{};     ///< Their numbers in those atlases.
  JoinMethod method = JoinMethod::appearance;
  Pose first_from_second;
  double overlap = 0;   ///< The share of the smaller one's surface that both have seen.
  double gap_m = 0;     ///< Between their surfaces there: the root mean square.
  double conflict = 0;  ///< Of the surface that both could have seen, the share that one has seen to be empty.
};

struct MergeReport {
  std::vector<Join> joins;
  int maps = 0;
  std::vector<std::string> warnings;
};

}  // namespace plumbline
