#include "stereo/calibration_check.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/median.h"
#include "plumbline/error.h"

namespace plumbline {
namespace {

constexpr int max_blind_distance = 50;
constexpr double max_blind_ratio = 0.7;
constexpr std::size_t min_blind_matches = 30;
constexpr double max_median_offset_px = 1;  // Good calibrations give 0.1 to 0.3.

// Two cameras show hardly anything in the very same place, even if it is far away.
constexpr double max_same_place_px = 0.15;
constexpr double max_same_place_share = 0.9;
// Rays meet behind the rig if their disparity is below this. Swapped cameras make most do so, and the right order few.
constexpr double behind_disparity_px = -1;
constexpr double swapped_share_behind = 0.7, max_sound_share_behind = 0.2;

struct RawMatch {
  Vector2 left;
  Vector2 right;
};

// By appearance alone, anywhere in the image.
std::vector<RawMatch> match_blindly(const StereoPair& pair, const Eye& left, const Eye& right) {
  std::vector<RawMatch> matches;
  for (const Keypoint& keypoint : left.keypoints) {
    const Keypoint* best = nullptr;
    int best_distance = max_hamming_distance, second_distance = max_hamming_distance;
    for (const Keypoint& other : right.keypoints) {
      if (other.level != keypoint.level) continue;
      const int distance = hamming_distance(keypoint.descriptor, other.descriptor);
      second_distance = std::min(second_distance, std::max(distance, best_distance));
      if (distance < best_distance) std::tie(best, best_distance) = std::tuple(&other, distance);
    }
    if (best_distance > max_blind_distance || best_distance >= max_blind_ratio * second_distance) continue;
    if (const std::optional<Vector2> aligned =
            align_in_right(pair, left.pyramid, right.pyramid, keypoint, best->pixel.cast<double>())) {
      matches.push_back(
          {pair.lens(Side::left).distort(keypoint.pixel.cast<double>()), pair.lens(Side::right).distort(*aligned)});
    }
  }
  return matches;
}

struct Agreement {
  double median_offset_px;
  double share_behind;  // Of the matches whose rays meet behind the rig.
};

Agreement measure_agreement(const StereoPair& pair, std::span<const RawMatch> matches) {
  std::vector<double> offsets;
  double behind = 0;
  for (const RawMatch& match : matches) {
    const Bearing left = pair.bearing_of_ray(Side::left, pair.lens(Side::left).ray_through(match.left));
    const Bearing right = pair.bearing_of_ray(Side::right, pair.lens(Side::right).ray_through(match.right));
    offsets.push_back(std::abs(pair.offset_px(left, right)));
    if (pair.disparity_px(left, right) < behind_disparity_px) ++behind;
  }
  return {upper_median(std::move(offsets)), behind / static_cast<double>(matches.size())};
}

}  // namespace

std::optional<CalibrationVerdict> judge_calibration(const StereoPair& pair, const Eye& left, const Eye& right) {
  std::vector<RawMatch> matches = match_blindly(pair, left, right);
  if (matches.size() < min_blind_matches) return std::nullopt;
  const auto in_same_place = std::ranges::count_if(
      matches, [](const RawMatch& match) { return (match.left - match.right).norm() < max_same_place_px; });
  if (in_same_place > max_same_place_share * matches.size()) return CalibrationVerdict{.is_one_camera = true};
  const Agreement given = measure_agreement(pair, matches);
  for (RawMatch& match : matches) std::swap(match.left, match.right);
  const Agreement exchanged = measure_agreement(pair, matches);

  // Where the cameras are turned against each other, the wrong order may leave the disparities positive.
  const bool only_exchanged_fits = given.median_offset_px > max_median_offset_px &&
                                   exchanged.median_offset_px < max_median_offset_px &&
                                   exchanged.share_behind < max_sound_share_behind;
  return CalibrationVerdict{given.median_offset_px, given.share_behind > swapped_share_behind || only_exchanged_fits};
}

std::optional<std::string> CalibrationVerdict::complaint() const {
  if (is_one_camera) {
    throw Error(
        "the left and right images show the same view, so they hold no depth. Check that they come from two cameras, "
        "and in a simulator that the right one is a baseline away");
  }
  if (is_swapped) {
    throw Error(
        "the left and right cameras seem to be swapped: the images do not fit the calibration in this order. "
        "Exchange the two cameras' images, or check that the transform between the cameras is not inverted");
  }
  if (median_offset_px <= max_median_offset_px) return std::nullopt;
  return fmt::format(
      "stereo matches lie {:.1f} pixels off their epipolar lines, where less than 0.5 is usual, so depths "
      "are scarce or wrong. Check the intrinsics, the lens model and the transform between the cameras, and that the "
      "right image is taken together with the left",
      median_offset_px);
}

}  // namespace plumbline
