#include "recordings/rig_fit.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <tuple>

#include "base/median.h"
#include "base/pixels.h"
#include "io/timestamp.h"
#include "plumbline/error.h"
#include "recordings/calibration/plausibility.h"
#include "recordings/depth_registration.h"
#include "recordings/marked_holes.h"

namespace plumbline {
namespace {

// Median depths that indoor sensors report, and those beyond any scene that they could see.
constexpr double usual_min_depth_m = 0.3;
constexpr double usual_max_depth_m = 5;
constexpr double possible_min_depth_m = 0.02;
constexpr double possible_max_depth_m = 100;

const ShotPair& most_typical(std::span<const ShotPair> samples) {
  const auto shape = [](const ShotPair& pair) {
    const DecodedImage &first = pair[0].image, &second = pair[1].image;
    return std::tuple(first.width, first.height, second.width, second.height, second.format);
  };
  return *std::ranges::max_element(
      samples, {}, [&](const ShotPair& pair) { return std::ranges::count(samples, shape(pair), shape); });
}

bool has_size_of(const DecodedImage& image, const Camera& camera) {
  return image.width == camera.width && image.height == camera.height;
}

void fit_to_image(Camera& camera, const DecodedImage& image, const std::string& subject, Warnings& warnings) {
  if (has_size_of(image, camera)) return;
  const std::string mismatch = fmt::format("{} {}x{} but the calibration is for {}x{}", subject, image.width,
                                           image.height, camera.width, camera.height);
  // Nobody resizes by so little. ORB-SLAM ignores the size, and its settings for KITTI are a few pixels out.
  constexpr double max_trim = 0.02;
  const bool is_trimmed = std::abs(image.width - camera.width) <= max_trim * camera.width &&
                          std::abs(image.height - camera.height) <= max_trim * camera.height;
  if (is_trimmed ||
      (!is_centred(camera, camera.width, camera.height) && is_centred(camera, image.width, image.height))) {
    warnings.add(mismatch + (is_trimmed
                                 ? "; so small a difference is taken for a crop, and the intrinsics are kept"
                                 : "; its principal point fits only the images' size, so the intrinsics are kept"));
    camera.width = image.width;
    camera.height = image.height;
    return;
  }
  const std::optional<Camera> scaled = scale_camera(camera, image.width, image.height);
  if (!scaled) throw Error(mismatch + ". Use the calibration of this camera mode");
  warnings.add(mismatch + "; the calibration is scaled to fit, which is wrong for cropped images");
  camera = *scaled;
}

void check_depth_format(const Shot& depth) {
  if (depth.image.can_hold_depth()) return;
  throw Error(fmt::format("{} is {} image, which cannot hold depth. Save the sensor's raw values as 16-bit grey PNG",
                          depth.name, depth.image.format == PixelFormat::gray8 ? "an 8-bit" : "a colour"));
}

void check_depth_camera(const Calibration& calibration) {
  constexpr double max_offset_m = 1;
  const auto [x, y, z] = calibration.camera_from_depth.translation;
  if (!(std::hypot(x, y, z) <= max_offset_m)) {
    throw Error(fmt::format("{}: the depth camera is {:g} m from the colour camera; give the translation in metres",
                            calibration.origin, std::hypot(x, y, z)));
  }
  try {
    Rig{.camera = calibration.depth.value()}.validate();
  } catch (const Error& error) {
    throw Error(fmt::format("{}: for the depth camera, {}", calibration.origin, error.what()));
  }
}

ImageView depth_view_of(const DecodedImage& image) {
  ImageView view = image.view();
  if (view.format == PixelFormat::gray16) view.format = PixelFormat::depth16;
  return view;
}

// As the images hold it. Zero if they hold none.
double median_depth_value(std::span<const ShotPair> samples, PixelFormat format) {
  constexpr std::size_t pixel_step = 7;
  std::vector<float> values;
  for (const ShotPair& pair : samples) {
    if (pair[1].image.format != format) continue;
    const DepthImage depth = to_depth(depth_view_of(pair[1].image), 1);
    for (std::size_t i = 0; i < depth.pixels().size(); i += pixel_step) {
      if (const float value = depth.pixels()[i]; value != 0) values.push_back(value);
    }
  }
  if (values.empty()) return 0;
  return upper_median(std::move(values));
}

void check_median_depth(double median_m, const std::string& message, Warnings& warnings) {
  if (median_m == 0 || (median_m >= usual_min_depth_m && median_m <= usual_max_depth_m)) return;
  if (median_m < possible_min_depth_m || median_m > possible_max_depth_m) throw Error(message);
  warnings.add(message);
}

std::uint16_t sample_at(const DecodedImage& image, std::size_t byte) {
  std::uint16_t value = 0;
  std::memcpy(&value, &image.bytes[byte], sizeof value);
  return value;
}

// Many cameras put 10 or 12 bits at the low end of 16, where they would pass for black.
int gain_to_16_bits(std::span<const ShotPair> samples) {
  int brightest = 0;
  for (const ShotPair& pair : samples) {
    const DecodedImage& image = pair[0].image;
    if (image.format != PixelFormat::gray16) continue;
    for (std::size_t at = 0; at < image.bytes.size(); at += 2)
      brightest = std::max<int>(brightest, sample_at(image, at));
  }
  for (const int range : {256, 1024, 4096}) {
    if (brightest > 0 && brightest < range) return 65536 / range;
  }
  return 1;
}

void prepare_picture(Shot& shot, int gain) {
  DecodedImage& image = shot.image;
  if (image.format == PixelFormat::depth_float)
    throw Error(shot.name + " holds floats, as depth does; expected a grey or colour image");
  if (gain == 1 || image.format != PixelFormat::gray16) return;
  for (std::size_t at = 0; at < image.bytes.size(); at += 2) {
    const auto value = static_cast<std::uint16_t>(std::min(sample_at(image, at) * gain, 65535));
    std::memcpy(&image.bytes[at], &value, sizeof value);
  }
}

void warn_of_gaps(std::span<const std::int64_t> times_ns, Warnings& warnings) {
  constexpr std::int64_t min_gap_ns = 1'000'000'000, min_gap_steps = 10;
  const std::int64_t step_ns = median_step_ns(times_ns);
  for (std::size_t i = 1; i < times_ns.size(); ++i) {
    const std::int64_t gap_ns = times_ns[i] - times_ns[i - 1];
    if (gap_ns <= min_gap_ns || gap_ns / min_gap_steps <= step_ns) continue;
    warnings.add_repeating("gaps lie between the frames",
                           fmt::format("there is no frame for {:.1f} s after the one at {} s",
                                       static_cast<double>(gap_ns) / 1e9, format_seconds(times_ns[i - 1])));
  }
}

}  // namespace

RigFit::RigFit(Sensor sensor, std::span<const ShotPair> samples, CalibrationSources sources, Warnings& warnings)
    : gain_(gain_to_16_bits(samples)) {
  const auto& [first, second] = most_typical(samples);
  Calibration& calibration = sources.known;
  calibration.read(sources.files, {.sensor = sensor,
                                   .width = first.image.width,
                                   .height = first.image.height,
                                   .is_colour = sources.is_colour.value_or(first.image.format == PixelFormat::rgb8),
                                   .is_rectified = sources.is_rectified,
                                   .second_width = second.image.width,
                                   .second_height = second.image.height});
  const bool is_guessed = !calibration.camera && sensor == Sensor::mono;
  if (is_guessed) {
    calibration.camera = guess_camera(first.image.width, first.image.height);
    warnings.add(sources.if_missing +
                 ", so the focal length and the radial distortion are estimated during the run, and written to "
                 "calibration.yaml. A calibration of the camera (--calib FILE) is more accurate");
  }
  if (!calibration.camera) throw Error(sources.if_missing + ". Name a calibration of the camera (--calib FILE)");
  if (sensor == Sensor::rgbd && calibration.right) {
    throw Error(
        fmt::format("this is an RGB-D recording, but {} is the calibration of a stereo rig", calibration.origin));
  }
  rig_ = calibration.rig(sensor);
  rig_.is_lens_guessed = is_guessed;
  if (rig_.right) {
    fit_to_image(rig_.camera, first.image, "the left images are", warnings);
    fit_to_image(rig_.right->camera, second.image, "the right images are", warnings);
    second_camera_ = rig_.right->camera;
    rig_.validate();
    name_doubts(calibration, rig_, warnings);
    return;
  }

  if (!rig_.is_mono) check_depth_format(second);
  fit_to_image(rig_.camera, first.image, first.name + " is", warnings);
  rig_.validate();
  name_doubts(calibration, rig_, warnings);
  if (rig_.is_mono) return;
  fit_depth(calibration, second, warnings);
  // Registration leaves no such mark for the checks of frames to find.
  if (const auto holes = registration_ ? name_marked_holes(depth_view_of(second.image)) : std::nullopt)
    warnings.add(*holes);
  const double median = median_depth_value(samples, second.image.format);
  const bool is_float = second.image.format == PixelFormat::depth_float;
  float_depth_has_units_ = is_float && median > possible_max_depth_m;
  if (is_float && !float_depth_has_units_) {
    check_median_depth(median,
                       fmt::format("depth in floats is taken as metres, which makes the median depth {:.4g} m", median),
                       warnings);
    return;
  }
  const double median_m = median / rig_.depth_units_per_m;
  check_median_depth(
      median_m,
      fmt::format("with the depth factor {} the median depth is {:.4g} m. Check RGBD.DepthMapFactor, the "
                  "depth value of one metre: 1000 for millimetres, 5000 in the TUM benchmark",
                  rig_.depth_units_per_m, median_m),
      warnings);
}

void RigFit::fit_depth(const Calibration& calibration, const Shot& depth, Warnings& warnings) {
  second_camera_ = calibration.depth.value_or(rig_.camera);
  if (calibration.depth) {
    check_depth_camera(calibration);
    fit_to_image(second_camera_, depth.image, depth.name + " is", warnings);
    const SE3 mounting = to_se3(calibration.camera_from_depth);
    if (second_camera_ == rig_.camera && mounting.translation.isZero(1e-6) && mounting.rotation.isIdentity(1e-6))
      return;
  } else if (has_size_of(depth.image, rig_.camera)) {
    return;
  } else {
    const std::string sizes = fmt::format("{} is {}x{} but its colour image is {}x{}", depth.name, depth.image.width,
                                          depth.image.height, rig_.camera.width, rig_.camera.height);
    const std::optional<Camera> scaled = scale_camera(rig_.camera, depth.image.width, depth.image.height);
    if (!scaled) {
      throw Error(
          sizes +
          ". To have it registered, calibrate the depth camera: Depth.fx, fy, cx, cy, width, height and Depth.T_c1_d");
    }
    warnings.add(sizes + "; it is taken to show the same view, and resized");
    second_camera_ = *scaled;
  }
  registration_ = std::make_shared<const DepthRegistration>(second_camera_, rig_.camera, calibration.camera_from_depth);
}

Frame RigFit::to_frame(ShotPair shots) const {
  for (int i = 0; i < (rig_.is_mono ? 1 : 2); ++i) {
    const Camera& camera = i == 0 ? rig_.camera : second_camera_;
    if (has_size_of(shots[i].image, camera)) continue;
    throw Error(fmt::format("{} is {}x{} but the calibration is for {}x{}", shots[i].name, shots[i].image.width,
                            shots[i].image.height, camera.width, camera.height));
  }
  struct Storage {
    ShotPair shots;
    DepthImage depth;
  };
  const auto storage = std::make_shared<Storage>(Storage{std::move(shots)});
  auto& [first, second] = storage->shots;
  prepare_picture(first, gain_);
  Frame frame{.time_ns = first.time_ns, .image = first.image.view(), .storage = storage};
  if (rig_.is_mono) return frame;
  if (rig_.right) {
    prepare_picture(second, gain_);
    frame.right_image = second.image.view();
    return frame;
  }

  check_depth_format(second);
  frame.depth = depth_view_of(second.image);
  frame.depth_time_ns = second.time_ns;
  const bool is_scaled = float_depth_has_units_ && frame.depth.format == PixelFormat::depth_float;
  if (!registration_ && !is_scaled) return frame;
  DepthImage& depth = storage->depth = to_depth(frame.depth, rig_.depth_units_per_m);
  if (is_scaled) {
    for (float& value : depth.pixels()) value /= static_cast<float>(rig_.depth_units_per_m);
  }
  if (registration_) depth = registration_->apply(depth);
  second.image = {};
  frame.depth = {depth.row(0), depth.width(), depth.height(), 0, PixelFormat::depth_float};
  return frame;
}

FrameSource fit_footage(Footage footage, CalibrationSources sources, Warnings& warnings) {
  const RigFit fit(footage.sensor, sample_frames(footage), std::move(sources), warnings);
  warn_of_gaps(footage.times_ns, warnings);
  return {.rig = fit.rig(),
          .times_ns = std::move(footage.times_ns),
          .streams = std::move(footage.streams),
          .read = [fit, read = std::move(footage.read)](std::size_t index) { return fit.to_frame(read(index)); }};
}

}  // namespace plumbline
