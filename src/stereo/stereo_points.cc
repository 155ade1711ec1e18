#include "stereo/stereo_points.h"

#include <algorithm>

#include "features/keypoint_grid.h"
#include "features/patch.h"

namespace plumbline {
namespace {

constexpr int max_stereo_distance = 70;  // Bits.
constexpr double max_stereo_ratio = 0.9;

// Distances from the epipolar line, in pixels of the keypoint's level.
constexpr double detected_offset_px = 2.5;
constexpr double aligned_offset_px = 1.5;
constexpr double guessed_offset_px = 0.6;  // No descriptor vouches for such a match.

constexpr double alignment_sigma_px = 0.3;
constexpr double min_disparity_px = 0.2;
constexpr float neighbour_radius_px = 40;

struct RightCorner {
  Bearing bearing;
  const Keypoint* keypoint;
};

std::vector<RightCorner> sort_by_longitude(const StereoPair& pair, const Eye& right) {
  std::vector<RightCorner> corners;
  corners.reserve(right.keypoints.size());
  for (const Keypoint& keypoint : right.keypoints) {
    corners.push_back({pair.bearing_of(Side::right, keypoint.pixel.cast<double>()), &keypoint});
  }
  std::ranges::stable_sort(corners, {}, [](const RightCorner& corner) { return corner.bearing.longitude_rad; });
  return corners;
}

// The right keypoint along the epipolar line that looks most like this one, unless another place does nearly as well.
const Keypoint* find_partner(const StereoPair& pair, std::span<const RightCorner> corners, const Keypoint& keypoint,
                             const Bearing& bearing, double scale) {
  const double slack_rad = detected_offset_px * scale / pair.focal_px();
  const double band_rad = slack_rad / std::cos(bearing.latitude_rad);
  const RightCorner* best = nullptr;
  int best_distance = max_hamming_distance, rival_distance = max_hamming_distance;
  auto corner = std::ranges::lower_bound(corners, bearing.longitude_rad - band_rad, {},
                                         [](const RightCorner& other) { return other.bearing.longitude_rad; });
  for (; corner != corners.end() && corner->bearing.longitude_rad <= bearing.longitude_rad + band_rad; ++corner) {
    const double disparity_rad = bearing.latitude_rad - corner->bearing.latitude_rad;
    if (disparity_rad < -slack_rad || disparity_rad > StereoPair::max_disparity_rad) continue;
    if (std::abs(corner->keypoint->level - keypoint.level) > 1) continue;
    const int distance = hamming_distance(keypoint.descriptor, corner->keypoint->descriptor);
    if (best != nullptr && std::abs(corner->bearing.latitude_rad - best->bearing.latitude_rad) > slack_rad) {
      rival_distance = std::min(rival_distance, std::max(distance, best_distance));
    }
    if (distance < best_distance) {
      best = &*corner;
      best_distance = distance;
    }
  }
  const bool is_clear = best_distance <= max_stereo_distance && best_distance < max_stereo_ratio * rival_distance;
  return is_clear ? best->keypoint : nullptr;
}

// Zero if the guess does not lead to a match on the epipolar line.
float depth_near(const StereoPair& pair, const Pyramid& left, const Pyramid& right, const Keypoint& keypoint,
                 const Bearing& bearing, const Vector2& guess, double max_offset_px,
                 std::vector<EpipolarMatch>* matches = nullptr) {
  const std::optional<Vector2> aligned = align_in_right(pair, left, right, keypoint, guess);
  if (!aligned) return 0;
  const Bearing found = pair.bearing_of(Side::right, *aligned);
  const double scale = left.scale(keypoint.level), disparity_px = pair.disparity_px(bearing, found);
  if (matches != nullptr) matches->push_back({bearing, found, alignment_sigma_px * scale});
  if (std::abs(pair.offset_px(bearing, found)) > max_offset_px * scale || disparity_px < -0.5 * scale) return 0;
  const double range_m = pair.range_m(bearing.latitude_rad, std::max(disparity_px, min_disparity_px) / pair.focal_px());
  return static_cast<float>(range_m /
                            pair.lens(Side::left).pinhole().backproject(keypoint.pixel.cast<double>(), 1).norm());
}

// The two images choose their keypoints independently, so many lack a partner. Most of those lie at about the depth
// of their nearest neighbour.
void spread_depths(const StereoPair& pair, Eye& left, const Eye& right) {
  std::vector<Keypoint> matched;
  std::ranges::copy_if(left.keypoints, std::back_inserter(matched), &Keypoint::has_depth);
  const Lens& lens = pair.lens(Side::left);
  const KeypointGrid grid(matched, lens.ideal_bounds());
  for (Keypoint& keypoint : left.keypoints) {
    if (keypoint.has_depth()) continue;
    const Keypoint* nearest = nullptr;
    const auto distance = [&](const Keypoint& other) { return (other.pixel - keypoint.pixel).squaredNorm(); };
    grid.for_each_near(keypoint.pixel, neighbour_radius_px, [&](int index) {
      if (nearest == nullptr || distance(matched[index]) < distance(*nearest)) nearest = &matched[index];
    });
    if (nearest != nullptr)
      keypoint.depth_m = stereo_depth_near(pair, left.pyramid, right.pyramid, keypoint, nearest->depth_m);
  }
}

}  // namespace

std::vector<Keypoint> usable_keypoints(std::vector<Keypoint> keypoints, const Lens& lens) {
  std::erase_if(keypoints, [&](const Keypoint& keypoint) {
    return !lens.find_in_image(lens.pinhole().backproject(keypoint.pixel.cast<double>(), 1));
  });
  return keypoints;
}

std::optional<Vector2> align_in_right(const StereoPair& pair, const Pyramid& left, const Pyramid& right,
                                      const Keypoint& keypoint, const Vector2& guess) {
  const int level = keypoint.level;
  if (level >= right.levels()) return std::nullopt;
  const Lens &left_lens = pair.lens(Side::left), &right_lens = pair.lens(Side::right);
  const Vector2 pixel = keypoint.pixel.cast<double>();

  // A small turn of the right ray is taken to turn the left one alike, as it does for a surface that faces the rig.
  const Vector3 left_ray = left_lens.pinhole().backproject(pixel, 1),
                right_ray = right_lens.pinhole().backproject(guess, 1);
  const Matrix3 left_from_right = pair.right_from_left().rotation.transpose();
  Matrix<3, 2> across;
  across.col(0) = right_ray.unitOrthogonal();
  across.col(1) = right_ray.normalized().cross(across.col(0));
  const Matrix2 left_from_turn = left_lens.raw_from_ideal(pixel) *
                                 left_lens.pinhole().project_jacobian(left_ray.normalized()) * left_from_right * across;
  const Matrix2 right_from_turn =
      right_lens.raw_from_ideal(guess) * right_lens.pinhole().project_jacobian(right_ray.normalized()) * across;

  const Template look(left.image(level), left.from_base(level, left_lens.distort(pixel)),
                      left_from_turn * right_from_turn.inverse());
  const std::optional<Vector2> aligned =
      look.align(right.image(level), right.from_base(level, right_lens.distort(guess)));
  if (!aligned) return std::nullopt;
  return right_lens.undistort(right.to_base(level, *aligned));
}

float stereo_depth_near(const StereoPair& pair, const Pyramid& left, const Pyramid& right, const Keypoint& keypoint,
                        double expected_m) {
  const Vector2 pixel = keypoint.pixel.cast<double>();
  const Vector3 in_right = pair.right_from_left() * pair.lens(Side::left).pinhole().backproject(pixel, expected_m);
  if (!pair.lens(Side::right).find_in_image(in_right)) return 0;
  return depth_near(pair, left, right, keypoint, pair.bearing_of(Side::left, pixel),
                    pair.lens(Side::right).pinhole().project(in_right), guessed_offset_px);
}

std::optional<EpipolarFit> measure_stereo_depths(const StereoPair& pair, Eye& left, const Eye& right) {
  std::vector<EpipolarMatch> matches;
  const std::vector<RightCorner> corners = sort_by_longitude(pair, right);
  for (Keypoint& keypoint : left.keypoints) {
    const Bearing bearing = pair.bearing_of(Side::left, keypoint.pixel.cast<double>());
    if (const Keypoint* partner = find_partner(pair, corners, keypoint, bearing, left.pyramid.scale(keypoint.level))) {
      keypoint.depth_m = depth_near(pair, left.pyramid, right.pyramid, keypoint, bearing, partner->pixel.cast<double>(),
                                    aligned_offset_px, &matches);
    }
  }
  spread_depths(pair, left, right);
  return fit_epipolar_turn(pair, matches);
}

}  // namespace plumbline
