#include "recordings/footage.h"

#include <fmt/format.h>

#include <algorithm>

#include "io/timestamp.h"
#include "plumbline/error.h"

namespace plumbline {
namespace {

constexpr std::int64_t max_depth_skew_ns = 20'000'000;
constexpr std::int64_t usual_stereo_skew_ns = 5'000'000;

struct Pairing {
  std::int64_t tolerance_ns;
  std::vector<std::pair<std::uint32_t, std::uint32_t>> indices;
};

Pairing pair_within(const ImageStream& first, const ImageStream& second, std::int64_t tolerance_ns) {
  Pairing pairing{tolerance_ns};
  for (std::size_t i = 0; i < first.times_ns.size(); ++i) {
    const std::size_t nearest = nearest_time(second.times_ns, first.times_ns[i]);
    if (std::abs(second.times_ns[nearest] - first.times_ns[i]) <= tolerance_ns)
      pairing.indices.emplace_back(i, nearest);
  }
  return pairing;
}

Pairing best_pairing(Sensor sensor, const ImageStream& first, const ImageStream& second) {
  // Two streams that run free, or are stamped on arrival, are never more than half a step apart.
  const auto [shorter_ns, longer_ns] = std::minmax({median_step_ns(first.times_ns), median_step_ns(second.times_ns)});
  const std::int64_t step_ns = shorter_ns > 0 ? shorter_ns : longer_ns;
  if (sensor == Sensor::stereo) return pair_within(first, second, std::max(usual_stereo_skew_ns, (step_ns - 1) / 2));
  Pairing usual = pair_within(first, second, max_depth_skew_ns);
  if (2 * usual.indices.size() >= std::min(first.times_ns.size(), second.times_ns.size())) return usual;
  Pairing widened = pair_within(first, second, step_ns / 2);
  return widened.indices.size() > usual.indices.size() ? widened : usual;
}

}  // namespace

Footage single_camera(ImageStream stream) {
  Footage footage{.sensor = Sensor::mono, .streams = {describe_stream(stream.name, stream.times_ns)}};
  footage.times_ns = std::move(stream.times_ns);
  footage.read = [read = std::move(stream.read)](std::size_t index) { return ShotPair{read(index), Shot()}; };
  return footage;
}

bool have_common_times(Sensor sensor, const ImageStream& first, const ImageStream& second) {
  return !best_pairing(sensor, first, second).indices.empty();
}

Footage pair_by_time(Sensor sensor, ImageStream first, ImageStream second, Warnings& warnings) {
  auto [tolerance_ns, indices] = best_pairing(sensor, first, second);
  const std::int64_t tolerance_ms = tolerance_ns / 1'000'000;
  const bool is_stereo = sensor == Sensor::stereo;
  const char* const kind = is_stereo ? "left" : "colour";
  const char* const partner = is_stereo ? "a right one" : "a depth image";
  if (indices.empty()) {
    throw Error(fmt::format(
        "no {} image has {} within {} ms: {} runs from {} to {} s, {} from {} to {} s. Give both the same clock{}",
        kind, partner, tolerance_ms, first.name, format_seconds(first.times_ns.front()),
        format_seconds(first.times_ns.back()), second.name, format_seconds(second.times_ns.front()),
        format_seconds(second.times_ns.back()),
        is_stereo ? ", and trigger the cameras together" : ", or pair the images in an associations file"));
  }
  std::int64_t skew_ns = 0;
  for (const auto& [i, j] : indices) skew_ns = std::max(skew_ns, std::abs(first.times_ns[i] - second.times_ns[j]));
  if (is_stereo && skew_ns > usual_stereo_skew_ns) {
    warnings.add(fmt::format(
        "left and right are stamped up to {} ms apart, and are taken as simultaneous. Unless the cameras are "
        "triggered together, depths are wrong while they move",
        skew_ns / 1'000'000));
  } else if (!is_stereo && tolerance_ns > max_depth_skew_ns) {
    warnings.add(fmt::format("colour and depth are mostly more than 20 ms apart, so they are paired within {} ms",
                             tolerance_ms));
  }
  if (indices.size() < first.times_ns.size()) {
    warnings.add(fmt::format("left out {} of {} {} images, for want of {} within {} ms",
                             first.times_ns.size() - indices.size(), first.times_ns.size(), kind, partner,
                             tolerance_ms));
  }
  Footage footage{
      .sensor = sensor,
      .streams = {describe_stream(first.name, first.times_ns), describe_stream(second.name, second.times_ns)}};
  footage.times_ns.reserve(indices.size());
  for (const auto& pair : indices) footage.times_ns.push_back(first.times_ns[pair.first]);
  footage.read = [indices = std::move(indices), read_first = std::move(first.read),
                  read_second = std::move(second.read)](std::size_t index) {
    Shot shot = read_first(indices[index].first);
    Shot partner_shot = read_second(indices[index].second);
    return ShotPair{std::move(shot), std::move(partner_shot)};
  };
  return footage;
}

std::vector<ShotPair> sample_frames(const Footage& footage) {
  constexpr std::size_t max_tries = 32;
  std::vector<ShotPair> samples;
  std::string fault;
  for (std::size_t third = 0; third < 3; ++third) {
    const std::size_t begin = third * footage.times_ns.size() / 3;
    const std::size_t count = (third + 1) * footage.times_ns.size() / 3 - begin;
    for (std::size_t i = 0; i < count; i += 1 + count / max_tries) {
      try {
        samples.push_back(footage.read(begin + (count / 2 + i) % count));
        break;
      } catch (const Error& error) {
        if (fault.empty()) fault = error.what();
      }
    }
  }
  if (samples.empty()) throw Error("none of the listed frames is readable; for one, " + fault);
  return samples;
}

Recording::Stream describe_stream(std::string name, std::span<const std::int64_t> times_ns) {
  const std::int64_t step_ns = median_step_ns(times_ns);
  return {std::move(name), times_ns.size(), step_ns > 0 ? 1e9 / static_cast<double>(step_ns) : 0};
}

ShotPair split_side_by_side(const Shot& whole) {
  ShotPair halves;
  for (int side = 0; side < 2; ++side) {
    DecodedImage half = DecodedImage::allocate(whole.image.width / 2, whole.image.height, whole.image.format);
    const std::size_t bytes = half.row_bytes();
    for (int y = 0; y < half.height; ++y) {
      std::copy_n(&whole.image.bytes[y * whole.image.row_bytes() + side * bytes], bytes, &half.bytes[y * bytes]);
    }
    halves[side] = {std::move(half), fmt::format("the {} half of {}", side == 0 ? "left" : "right", whole.name),
                    whole.time_ns};
  }
  return halves;
}

}  // namespace plumbline
