#include "cli/json_output.h"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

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
      {"dropped", result.dropped},
      {"keyframes", statistics.keyframes},
      {"points", statistics.points},
      {"lines", statistics.lines},
      {"maps", statistics.maps},
      {"loops", statistics.loops},
      {"relocalisations", statistics.relocalisations},
      {"upright", statistics.is_upright},
      {"readout_ms", statistics.readout_ms},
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

std::string error_json(const TrajectoryError& error) {
  return to_text({{"pairs", error.pairs}, {"ate", describe(error.absolute)}, {"rpe", describe(error.relative)}});
}

}  // namespace plumbline
