// What an atlas, a recording or a calibration holds. One description serves as JSON and as text.
#include <cmath>
#include <nlohmann/json.hpp>

#include "cli/commands.h"
#include "cli/console.h"
#include "cli/recording_faults.h"
#include "io/atlas_mark.h"
#include "plumbline/error.h"
#include "plumbline/recording.h"
#include "recordings/calibration.h"
#include "recordings/calibration/tuning.h"
#include "sparse/results.h"
#include "store/atlas_file.h"
#include "upkeep/contents.h"

namespace plumbline {
namespace {

using Facts = nlohmann::ordered_json;

double to_thousandths(double value) { return std::round(value * 1000) / 1000; }

double seconds_between(std::int64_t first_ns, std::int64_t last_ns) {
  return static_cast<double>(static_cast<std::uint64_t>(last_ns) - static_cast<std::uint64_t>(first_ns)) / 1e9;
}

Facts facts_of(const Camera& camera) {
  constexpr std::array lenses = {"radial_tangential", "fisheye", "rational"};
  Facts distortion = camera.distortion;
  if (camera.lens == LensModel::rational) {
    for (const double coefficient : camera.denominator) distortion.push_back(coefficient);
  }
  return {{"width", camera.width},
          {"height", camera.height},
          {"fx", camera.fx},
          {"fy", camera.fy},
          {"cx", camera.cx},
          {"cy", camera.cy},
          {"lens", lenses.at(static_cast<std::size_t>(camera.lens))},
          {"distortion", distortion}};
}

Facts facts_of(const Pose& pose) {
  return {{"translation_m", pose.translation}, {"rotation_xyzw", pose.rotation_xyzw}};
}

Facts facts_of(const Imu& imu) {
  return {{"body_from_camera", facts_of(imu.body_from_camera)},
          {"time_offset_s", imu.time_offset_s},
          {"gyroscope_noise_density", imu.gyroscope_noise_density},
          {"gyroscope_random_walk", imu.gyroscope_random_walk},
          {"accelerometer_noise_density", imu.accelerometer_noise_density},
          {"accelerometer_random_walk", imu.accelerometer_random_walk}};
}

Facts facts_of(const Rig& rig) {
  Facts facts{{"sensor", rig.right ? "stereo" : rig.is_mono ? "mono" : "rgbd"}, {"camera", facts_of(rig.camera)}};
  if (rig.right) {
    facts["right_camera"] = facts_of(rig.right->camera);
    facts["baseline_m"] = to_se3(rig.right->left_from_right).translation.norm();
    facts["left_from_right"] = facts_of(rig.right->left_from_right);
  } else if (rig.is_mono) {
    facts["is_lens_guessed"] = rig.is_lens_guessed;
  } else {
    facts["depth_units_per_m"] = rig.depth_units_per_m;
  }
  if (rig.imu) facts["imu"] = facts_of(*rig.imu);
  if (rig.base) facts["base_from_camera"] = facts_of(rig.base->base_from_camera);
  return facts;
}

// As --crop takes it.
Facts facts_of(const Eigen::AlignedBox3d& box) {
  Facts numbers;
  for (const Vector3& corner : {box.min(), box.max()}) {
    for (const double value : corner) numbers.push_back(to_thousandths(value));
  }
  return numbers;
}

Facts facts_of(const Atlas& atlas, MapId map) {
  const SparseMap sparse = sparse_map_of(atlas, map);
  Eigen::AlignedBox3d box;
  for (const StampedPose& keyframe : sparse.keyframes) box.extend(to_se3(keyframe.world_from_camera).translation);
  Eigen::AlignedBox3d surface;
  for (const MapPoint& point : sparse.points) surface.extend(Vector3f(point.position.data()).cast<double>());
  Facts facts{{"keyframes", sparse.keyframes.size()},
              {"points", sparse.points.size()},
              {"lines", sparse.lines.size()},
              {"frames", trajectory_of(atlas, map).size()},
              {"extent_m", to_thousandths(box.diagonal().norm())},
              {"box_m", facts_of(surface.extend(box))},
              {"upright", is_upright(atlas, map)},
              {"scale_unknown", atlas.is_scale_unknown(map)}};
  for (const CropBox& crop : atlas.annals.crops) {
    if (atlas.map_of(crop.frame.anchor) != map) continue;
    facts["crop"] = {{"box_m", facts_of(Eigen::AlignedBox3d(crop.least, crop.most))},
                     {"box_from_world", facts_of(to_pose(atlas.camera_from_world(crop.frame)))}};
  }
  return facts;
}

Facts facts_of(const Visit& visit) {
  return {{"number", visit.number},
          {"frames", visit.frames},
          {"keyframes", visit.keyframes},
          {"start_s", static_cast<double>(visit.start_ns) / 1e9},
          {"duration_s", to_thousandths(visit.duration_s)},
          {"maps", visit.maps}};
}

Facts facts_of(const Loop& loop) {
  return {{"map", loop.map},
          {"visits", {*loop.earlier.visit, *loop.later.visit}},
          {"times_s", {to_thousandths(loop.earlier.seconds), to_thousandths(loop.later.seconds)}}};
}

Facts facts_of(const Place& place) {
  return {{"name", place.name}, {"map", place.map}, {"world_from_camera", facts_of(place.world_from_camera)}};
}

template <class Item>
Facts list_of(const std::vector<Item>& items) {
  Facts list = Facts::array();
  for (const Item& item : items) list.push_back(facts_of(item));
  return list;
}

Facts atlas_facts(const std::filesystem::path& path) {
  const std::unique_ptr<AtlasFile> file = AtlasFile::open(path);
  const AtlasFile::Description description = file->describe();
  file->verify();
  const Atlas atlas = file->load_lazily(description.options, 0);
  Facts maps = Facts::array();
  for (const MapId map : maps_by_size(atlas)) maps.push_back(facts_of(atlas, map));
  return {{"kind", "atlas"},
          {"format", description.format},
          {"bytes", description.bytes},
          {"recordings", description.recordings},
          {"keyframes", atlas.keyframes.size()},
          {"images", description.images},
          {"frames", atlas.frames.size()},
          {"maps", maps},
          {"visits", list_of(visits_of(*file, atlas))},
          {"loops", list_of(describe_loops(*file, atlas))},
          {"places", list_of(places_of(atlas))},
          {"rig", facts_of(file->rig())}};
}

Facts recording_facts(Recording recording, const InfoArguments& arguments) {
  const std::vector<std::string> warnings =
      find_faults(recording, arguments.poses, arguments.quick || recording.is_live());
  if (recording.is_live()) return {{"kind", "camera"}, {"rig", facts_of(recording.rig())}, {"warnings", warnings}};
  Facts streams = Facts::array();
  for (const auto& [name, count, rate_hz] : recording.streams()) {
    streams.push_back({{"name", name}, {"count", count}, {"rate_hz", to_thousandths(rate_hz)}});
  }
  const std::vector<std::int64_t>& times_ns = recording.times_ns();
  const double duration_s = seconds_between(times_ns.front(), times_ns.back());
  double longest_gap_s = 0;
  for (std::size_t i = 1; i < times_ns.size(); ++i) {
    longest_gap_s = std::max(longest_gap_s, seconds_between(times_ns[i - 1], times_ns[i]));
  }
  return {{"kind", "recording"},
          {"frames", times_ns.size()},
          {"duration_s", to_thousandths(duration_s)},
          {"rate_hz", duration_s > 0 ? to_thousandths((times_ns.size() - 1) / duration_s) : 0},
          {"longest_gap_s", to_thousandths(longest_gap_s)},
          {"streams", streams},
          {"rig", facts_of(recording.rig())},
          {"warnings", warnings}};
}

Facts calibration_facts(const std::vector<std::filesystem::path>& files, bool is_mono) {
  Warnings warnings;
  const Rig rig = inspect_calibration(files, is_mono, warnings);
  return {{"kind", "calibration"}, {"rig", facts_of(rig)}, {"warnings", warnings.messages()}};
}

Facts facts_of(const InfoArguments& arguments) {
  const auto& [input, calibration, topics, quick, as_json, poses, is_mono] = arguments;
  if (input.empty() && calibration.empty())
    throw Error("info needs an INPUT, or --calib FILE. See `plumbline info --help`");
  if (!poses.empty() && (input.empty() || is_meant_as_atlas(input)))
    throw Error("--poses needs a recording as the INPUT");
  if (is_meant_as_atlas(input)) return atlas_facts(input);
  Facts facts =
      input.empty()
          ? calibration_facts(calibration, is_mono)
          : recording_facts((is_mono ? Recording::open_mono : Recording::open)(input, calibration, topics), arguments);
  const Tuning tuning = read_tuning(calibration);
  for (const auto& [key, value] : tuning.options) facts["options"][key] = value;
  if (!tuning.ignored.empty()) facts["ignored_settings"] = tuning.ignored;
  return facts;
}

// A line for each fact, indented under the name or number of what it belongs to.
std::string as_outline(const Facts& facts, const std::string& indent = {}) {
  std::string text;
  for (const auto& [name, value] : facts.items()) {
    if (name == "number") continue;
    text += indent + (value.contains("number") ? value["number"].dump() : name) + ':';
    if (value.is_string()) {
      text += ' ' + value.get<std::string>() + '\n';
    } else if (value.empty()) {
      text += " none\n";
    } else if (value.is_primitive() || (value.is_array() && value.front().is_number())) {
      text += ' ' + value.dump() + '\n';
    } else {
      text += '\n' + as_outline(value, indent + "  ");
    }
  }
  return text;
}

}  // namespace

void info_command(const InfoArguments& arguments) {
  const Facts facts = facts_of(arguments);
  print_result(arguments.as_json ? facts.dump(2, ' ', false, Facts::error_handler_t::replace) + '\n'
                                 : as_outline(facts));
}

}  // namespace plumbline
