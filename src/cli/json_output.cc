#include "cli/json_output.h"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <numbers>

#include "base/option_list.h"
#include "geometry/se3.h"

namespace plumbline {
namespace {

using Json = nlohmann::ordered_json;

// Paths may hold any bytes, but JSON only UTF-8.
std::string to_text(const Json& json) { return json.dump(2, ' ', false, Json::error_handler_t::replace) + '\n'; }

Json describe(const Timing& timing) {
  const auto rounded = [](double milliseconds) { return std::round(milliseconds * 1000) / 1000; };
  return {{"median", rounded(timing.median_ms)}, {"p99", rounded(timing.p99_ms)}, {"mean", rounded(timing.mean_ms)}};
}

// Each value has its standard deviation beside it.
Json describe(const FoundCalibration& found) {
  Json json = Json::object();
  const auto add_time = [&](const std::string& name, const std::optional<Measured>& time) {
    if (!time) return;
    json[name + "_s"] = time->value;
    json[name + "_sigma_s"] = time->sigma;
  };
  const auto add_turn = [&](const std::string& name, const std::optional<std::array<Measured, 3>>& turn) {
    if (!turn) return;
    for (const auto& [value, sigma] : *turn) {
      json[name + "_deg"].push_back(value * 180 / std::numbers::pi);
      json[name + "_sigma_deg"].push_back(sigma * 180 / std::numbers::pi);
    }
  };
  add_time("imu_time_offset", found.imu_time_offset_s);
  add_turn("imu_turn", found.imu_turn_rad);
  add_turn("right_turn", found.right_turn_rad);
  add_time("readout", found.readout_s);
  for (const auto& [name, unit, number] : {std::tuple("wheel_scale", "", found.wheel_scale),
                                           {"focal", "_px", found.focal_px},
                                           {"radial_k1", "", found.radial_k1},
                                           {"radial_k2", "", found.radial_k2}}) {
    if (!number) continue;
    json[std::string(name) + unit] = number->value;
    json[std::string(name) + "_sigma" + unit] = number->sigma;
  }
  if (found.centre_px) {
    const auto& [x, y] = *found.centre_px;
    json.update({{"centre_px", {x.value, y.value}}, {"centre_sigma_px", {x.sigma, y.sigma}}});
  }
  return json;
}

Json describe(const Scan& scan) {
  const auto [rotation, translation] = to_se3(scan.scan_from_world);
  Json matrix;
  for (int row = 0; row < 3; ++row) {
    for (int column = 0; column < 3; ++column) matrix.push_back(rotation(row, column));
    matrix.push_back(translation[row]);
  }
  for (const double value : {0, 0, 0, 1}) matrix.push_back(value);
  std::size_t triangles = 0;
  for (const ScanPart& part : scan.parts) triangles += part.mesh.triangles.size();
  return {
      {"scan_from_world", matrix}, {"has_floor", scan.has_floor}, {"voxel_m", scan.voxel_m}, {"triangles", triangles}};
}

Json describe(Options options) {
  Json json;
  for (const OptionEntry& entry : list_options(options)) {
    std::string path = '/' + entry.key;
    std::ranges::replace(path, '.', '/');
    std::visit([&](const auto& value) { json[Json::json_pointer(path)] = value; }, entry.value);
  }
  return json;
}

Json describe(const ErrorSummary& error) {
  return {{"rmse", error.rmse}, {"mean", error.mean}, {"median", error.median}, {"max", error.max}};
}

Json describe(const PoseErrors& errors) {
  return {{"translation_m", describe(errors.translation_m)}, {"rotation_deg", describe(errors.rotation_deg)}};
}

Json describe(const Pose& pose) { return {{"translation_m", pose.translation}, {"rotation_xyzw", pose.rotation_xyzw}}; }

Json describe(const Drift& drift) {
  return {{"shortest_m", drift.shortest_m},
          {"stretches", drift.stretches},
          {"translation_percent", drift.translation_percent},
          {"rotation_deg_per_m", drift.rotation_deg_per_m}};
}

Json describe(const NamedError& estimate) {
  const TrajectoryError& error = estimate.error;
  Json over_time;
  for (const PoseError& pose : error.over_time) {
    over_time["time_s"].push_back(static_cast<double>(pose.time_ns) / 1e9);
    over_time["translation_m"].push_back(pose.translation_m);
    over_time["rotation_deg"].push_back(pose.rotation_deg);
  }
  return {{"estimate", estimate.name},
          {"pairs", error.pairs},
          {"ate", describe(error.absolute)},
          {"rpe", describe(error.relative)},
          {"scale", error.scale},
          {"best_scale", error.best_scale},
          {"rescaled_rmse_m", error.rescaled_rmse_m},
          {"coverage", error.coverage},
          {"drift", error.drift ? describe(*error.drift) : Json()},
          {"over_time", over_time}};
}

}  // namespace

std::string report_json(const RunArguments& arguments, const RunResult& result) {
  const Statistics& statistics = result.statistics;
  Json report({
      {"version", PLUMBLINE_VERSION},
      {"input", arguments.input.string()},
      {"interrupted", result.interrupted},
      {"frames", statistics.frames},
      {"tracked", statistics.tracked},
      {"inertial", statistics.inertial_frames},
      {"wheels", statistics.wheel_frames},
      {"dropped", result.dropped},
      {"keyframes", statistics.keyframes},
      {"points", statistics.points},
      {"lines", statistics.lines},
      {"maps", statistics.maps},
      {"loops", statistics.loops},
      {"relocalisations", statistics.relocalisations},
      {"upright", statistics.is_upright},
      {"scale_unknown", statistics.is_scale_unknown},
      {"readout_ms", statistics.readout_ms},
      {"calibration", describe(statistics.calibration)},
      {"dense_memory_mb", result.dense ? std::round(static_cast<double>(result.dense->memory_bytes()) / 1e4) / 100 : 0},
      {"timing_ms",
       {{"track", describe(statistics.track)},
        {"map", describe(statistics.map)},
        {"integrate", describe(statistics.integrate)},
        {"segment", describe(statistics.segment)}}},
      {"warnings", statistics.warnings},
      {"options", describe(arguments.options)},
  });
  if (result.scan) report["scan"] = describe(*result.scan);
  return to_text(report);
}

std::string error_json(std::span<const NamedError> estimates) {
  Json all;
  for (const NamedError& estimate : estimates) all.push_back(describe(estimate));
  return to_text(estimates.size() == 1 ? all[0] : all);
}

std::string_view name_of(JoinMethod method) {
  return method == JoinMethod::appearance ? "appearance" : method == JoinMethod::geometry ? "geometry" : "link";
}

std::string merge_json(const MergeReport& report) {
  Json joins = Json::array();
  for (const Join& join : report.joins) {
    joins.push_back({{"atlases", join.atlases},
                     {"maps", join.maps},
                     {"method", name_of(join.method)},
                     {"first_from_second", describe(join.first_from_second)},
                     {"overlap", join.overlap},
                     {"gap_m", join.gap_m},
                     {"conflict", join.conflict}});
  }
  return to_text({{"maps", report.maps}, {"joins", joins}, {"warnings", report.warnings}});
}

std::string edit_json(const EditReport& report) {
  return to_text({{"new_world_from_world", describe(report.new_world_from_world)},
                  {"survey_errors_m", report.survey_errors_m},
                  {"dropped_keyframes", report.dropped_keyframes},
                  {"dropped_frames", report.dropped_frames},
                  {"warnings", report.warnings}});
}

}  // namespace plumbline
