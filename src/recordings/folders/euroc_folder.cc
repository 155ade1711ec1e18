#include <fmt/format.h>

#include "io/input_file.h"
#include "plumbline/error.h"
#include "recordings/folders/folders.h"
#include "recordings/imu_log.h"

namespace plumbline {
namespace {

namespace fs = std::filesystem;

ImageStream read_euroc_camera(const fs::path& camera, CaptureClock& clock, Warnings& warnings) {
  if (!is_present(camera / "data.csv")) {
    throw Error(fmt::format("{} is missing. In the EuRoC layout, each camera has a data.csv and a folder data",
                            (camera / "data.csv").string()));
  }
  return stream_of(camera / "data.csv", read_image_list(camera / "data.csv", clock, warnings, camera / "data"));
}

CalibrationSources find_euroc_calibration(const Input& input, const fs::path& root, Sensor sensor) {
  CalibrationSources sources = find_calibration(input.path, input.calibration);
  if (!input.calibration.empty()) return sources;
  sources.if_missing = fmt::format("{} is missing", (root / "cam0/sensor.yaml").string());
  for (const fs::path& dso : {input.path / "dso", root / "../dso"}) {  // TUM-VI.
    if (is_present(dso / "camchain.yaml"))
      sources.files = those_present({dso / "camchain.yaml", dso / "imu_config.yaml"});
  }
  if (is_present(root / "cam0/sensor.yaml")) {
    sources.files = {root / "cam0/sensor.yaml"};
    if (sensor == Sensor::stereo) sources.files.push_back(root / "cam1/sensor.yaml");
  }
  if (is_present(root / "imu0/sensor.yaml")) sources.files.push_back(root / "imu0/sensor.yaml");
  return sources;
}

}  // namespace

std::optional<FrameSource> open_euroc_folder(const Input& input, Warnings& warnings) {
  const fs::path root = is_present(input.path / "mav0") ? input.path / "mav0" : input.path;
  if (root == input.path && !is_present(root / "cam0/data.csv") && !is_present(root / "cam0/data")) return std::nullopt;
  CaptureClock clock;
  ImageStream left = read_euroc_camera(root / "cam0", clock, warnings);
  const Sensor sensor = input.is_mono || !is_present(root / "cam1") ? Sensor::mono : Sensor::stereo;
  Footage footage = sensor == Sensor::mono ? single_camera(std::move(left))
                                           : pair_by_time(sensor, std::move(left),
                                                          read_euroc_camera(root / "cam1", clock, warnings), warnings);
  FrameSource source = fit_footage(std::move(footage), find_euroc_calibration(input, root, sensor), warnings);
  attach_imu_log(root, clock, source, warnings);
  return source;
}

}  // namespace plumbline
