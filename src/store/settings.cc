#include "store/settings.h"

#include <fmt/format.h>

#include <charconv>
#include <map>

#include "base/option_list.h"
#include "plumbline/error.h"
#include "store/store.h"

namespace plumbline::stored {
namespace {

void camera_fields(const std::string& name, Camera& camera, const auto& field) {
  field(name + ".width", camera.width);
  field(name + ".height", camera.height);
  field(name + ".fx", camera.fx);
  field(name + ".fy", camera.fy);
  field(name + ".cx", camera.cx);
  field(name + ".cy", camera.cy);
  for (int i = 0; i < 5; ++i) field(fmt::format("{}.distortion{}", name, i), camera.distortion[i]);
  int is_fisheye = camera.lens == LensModel::fisheye ? 1 : 0;
  field(name + ".fisheye", is_fisheye);
  // Only a rational lens has further keys, and a reader knows it by them.
  if (camera.lens != LensModel::rational) {
    camera.lens = is_fisheye != 0 ? LensModel::fisheye : LensModel::radial_tangential;
    return;
  }
  for (int i = 0; i < 3; ++i) field(fmt::format("{}.denominator{}", name, i), camera.denominator[i]);
}

void pose_fields(std::string_view name, Pose& pose, const auto& field) {
  for (int i = 0; i < 3; ++i) field(fmt::format("{}.t{}", name, "xyz"[i]), pose.translation[i]);
  for (int i = 0; i < 4; ++i) field(fmt::format("{}.q{}", name, "xyzw"[i]), pose.rotation_xyzw[i]);
}

// Every number of a rig, for writing and for reading.
void rig_fields(Rig& rig, const auto& field) {
  camera_fields("camera", rig.camera, field);
  field("depth_units_per_m", rig.depth_units_per_m);
  if (rig.is_mono) {
    int is_lens_guessed = rig.is_lens_guessed ? 1 : 0;
    field("mono.is_lens_guessed", is_lens_guessed);
    rig.is_lens_guessed = is_lens_guessed != 0;
  }
  if (rig.right) {
    camera_fields("right", rig.right->camera, field);
    pose_fields("left_from_right", rig.right->left_from_right, field);
  }
  if (rig.base) pose_fields("base.base_from_camera", rig.base->base_from_camera, field);
  if (rig.imu) {
    pose_fields("imu.body_from_camera", rig.imu->body_from_camera, field);
    field("imu.time_offset_s", rig.imu->time_offset_s);
    field("imu.gyroscope_noise_density", rig.imu->gyroscope_noise_density);
    field("imu.gyroscope_random_walk", rig.imu->gyroscope_random_walk);
    field("imu.accelerometer_noise_density", rig.imu->accelerometer_noise_density);
    field("imu.accelerometer_random_walk", rig.imu->accelerometer_random_walk);
  }
}

std::map<std::string_view, std::string_view> settings_in(std::string_view text) {
  std::map<std::string_view, std::string_view> settings;
  while (!text.empty()) {
    const std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(text.size(), line.size() + 1));
    const std::size_t sign = line.find('=');
    if (sign != std::string_view::npos) settings[line.substr(0, sign)] = line.substr(sign + 1);
  }
  return settings;
}

}  // namespace

// fmt prints the shortest digits that read back as the same number.
std::string to_text(const Rig& rig) {
  Rig copy = rig;
  std::string text;
  rig_fields(copy, [&](std::string_view key, auto value) { text += fmt::format("{}={}\n", key, value); });
  return text;
}

Rig rig_from_text(std::string_view text) {
  const auto settings = settings_in(text);
  Rig rig;
  rig.is_mono = settings.contains("mono.is_lens_guessed");
  if (settings.contains("right.width")) rig.right = RightCamera{};
  if (settings.contains("camera.denominator0")) rig.camera.lens = LensModel::rational;
  if (rig.right && settings.contains("right.denominator0")) rig.right->camera.lens = LensModel::rational;
  if (settings.contains("imu.time_offset_s")) rig.imu = Imu{};
  if (settings.contains("base.base_from_camera.tx")) rig.base = Base{};
  rig_fields(rig, [&](std::string_view key, auto& value) {
    const auto found = settings.find(key);
    if (found == settings.end()) return;
    const char *first = found->second.data(), *last = first + found->second.size();
    const auto [end, error] = std::from_chars(first, last, value);
    if (error != std::errc() || end != last) damaged(fmt::format("its {} is not a number", key));
  });
  try {
    rig.validate();
  } catch (const Error& error) {
    damaged(error.what());
  }
  return rig;
}

std::string to_text(const Options& options) {
  Options copy = options;
  std::string text;
  for (const OptionEntry& entry : list_options(copy)) {
    if (entry.key == "threads" || entry.key == "realtime") continue;
    std::visit([&](const auto& value) { text += fmt::format("{}={}\n", entry.key, value); }, entry.value);
  }
  return text;
}

Options options_from_text(std::string_view text) {
  const auto settings = settings_in(text);
  Options options;
  for (const OptionEntry& entry : list_options(options)) {
    if (const auto found = settings.find(entry.key); found != settings.end()) entry.assign(found->second);
  }
  return options;
}

}  // namespace plumbline::stored
