// The entry for libFuzzer, which scripts/fuzz builds, and for mutate.cc. Any input may be refused with an Error, and
// with nothing else.
#include <unistd.h>

#include <cstdlib>
#include <fstream>

#include "plumbline/error.h"
#include "plumbline/options.h"
#include "recordings/bag/compressed_image.h"
#include "recordings/bag/realsense_text.h"
#include "recordings/calibration/tuning.h"
#include "recordings/devices/video_mode.h"
#include "recordings/frame_list.h"
#include "recordings/imu_log.h"
#include "recordings/open_input.h"
#include "recordings/trajectory_file.h"

namespace plumbline {
namespace {

void attempt(const std::function<void()>& read) {
  try {
    read();
  } catch (const Error&) {
    return;
  }
}

void fuzz(std::string_view target, std::string_view bytes) {
  const std::filesystem::path file = std::filesystem::temp_directory_path() / ("fuzz-" + std::to_string(::getpid()));
  std::ofstream(file, std::ios::binary) << bytes;
  Warnings warnings;
  if (target == "recording") {
    attempt([&] {
      const FrameSource source = open_input({file}, warnings);
      for (std::size_t i = 0; i < source.times_ns.size(); ++i) attempt([&] { source.read(i); });
      if (source.read_imu) source.read_imu(INT64_MIN, INT64_MAX);
    });
  } else if (target == "calibration") {
    attempt([&] { inspect_calibration({file}, false, warnings); });
    attempt([&] { read_realsense_intrinsics(bytes, ""); });
    attempt([&] { read_realsense_extrinsics(bytes); });
    attempt([&] { Calibration().read({file, file}, {Sensor::stereo, 80, 40}); });
    attempt([name = std::string(bytes)]() mutable { VideoMode::take_from(name); });
    attempt([&] { read_tuning({file}); });
    attempt([&] { Options().load(file); });
  } else if (target == "table") {
    attempt([&] { read_imu_log(file, warnings); });
    CaptureClock clock;
    attempt([&] { read_poses(file, warnings); });
    attempt([&] { read_image_list(file, clock, warnings); });
    attempt([&] { read_associations(file, warnings); });
    attempt([&] { read_times_of(3, [](std::size_t) { return "a"; }, file, clock, warnings); });
    // As the one file in a folder of OXTS packets, and in one of poses.
    const std::filesystem::path drive = file.string() + "-drive";
    if (std::filesystem::create_directories(drive / "oxts/data")) {
      std::ofstream(drive / "oxts/timestamps.txt") << "2011-09-26 13:02:25.96\n";
      std::filesystem::create_symlink(std::filesystem::absolute(file), drive / "oxts/data/0000000000.txt");
    }
    FrameSource source;
    attach_imu_log(drive, clock, source, warnings);
    attempt([&] { read_poses(drive / "oxts/data", warnings); });
  } else {
    attempt([&] { decode_image(bytes); });
    attempt([&] { decode_compressed_image("32FC1; compressedDepth rvl", bytes); });
    attempt([&] { decode_compressed_image("zstd", bytes); });
  }
}

}  // namespace
}  // namespace plumbline

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  plumbline::fuzz(std::getenv("PLUMBLINE_FUZZ_TARGET"), {data, size});  // NOLINT(concurrency-mt-unsafe)
  return 0;
}
