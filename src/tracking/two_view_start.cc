#include "tracking/two_view_start.h"

#include "base/median.h"
#include "geometry/triangulation.h"
#include "geometry/two_views.h"
#include "tracking/descriptor_matching.h"
#include "tracking/landmark_patch.h"

namespace plumbline {
namespace {

constexpr int min_start_pairs = 70, min_start_points = 50;
constexpr double min_triangulated_share = 0.6;
constexpr std::size_t max_waiting_frames = 600;  // About 6 MB.
// What no turn explains has to exceed both the noise and the errors of a lens or a rolling shutter.
constexpr double min_relief_px = 1.5, min_relief_rad = 0.005;
// The error of a guessed lens grows with the turn, and may favour the wrong one of a plane's two motions. So where
// there are two, it takes this share of the turn, up to an ample relief.
constexpr double relief_per_turn = 0.25, ample_relief_rad = 0.045;
constexpr int pairs_to_wait_with = 2 * min_start_pairs;  // A camera that circles a thing would otherwise never start.
// The median angle between the two rays of a point. Where two motions fit, more parallax may yet tell them apart.
constexpr double start_parallax_rad = 0.025, ambiguous_parallax_rad = 0.1;
constexpr double least_point_parallax_px = 1;
// It sets the map's unit. Thresholds that are in metres suit a scene of about this depth.
constexpr double start_depth = 2;
// Wheels set the unit instead, if they have gone about the way that the images show.
constexpr double min_wheel_cosine = 0.9;

}  // namespace

// By descriptors, which forgive any step. Only a pair whose patches align is kept.
std::vector<Match<Points>> TwoViewStart::match(const Description& description) const {
  const Description& first = start_->description;
  std::vector<Match<Points>> matches;
  for (const auto& [now, then] : pair_keypoints(description.features.points, first.features.points)) {
    const Keypoint &seen = description.features.points[now], &source = first.features.points[then];
    if (std::max(seen.level, source.level) >= first.pyramid.levels()) continue;
    const auto on_level = [&](const Keypoint& keypoint) {
      return first.pyramid.from_base(source.level, setup_.lens.distort(keypoint.pixel.cast<double>()));
    };
    const Template look(first.pyramid.image(source.level), on_level(source),
                        Eigen::Rotation2Dd(source.angle_rad - seen.angle_rad).toRotationMatrix());
    if (const std::optional<Vector2> aligned = look.align(description.pyramid.image(source.level), on_level(seen))) {
      const Vector2 pixel = setup_.lens.undistort(first.pyramid.to_base(source.level, *aligned));
      matches.push_back({then, {pixel.cast<float>(), 0, source.level}});
    }
  }
  return matches;
}

bool TwoViewStart::triangulate_first(const SE3& last_from_first, double min_parallax_rad) {
  const ErrorModel& model = setup_.model;
  const std::vector<Keypoint>& keypoints = start_->description.features.points;
  const std::vector<Match<Points>>& matches = start_->later.back().matches;
  const Vector3 last_position = last_from_first.inverse().translation;
  std::vector<RoughDepth> depths(keypoints.size());
  std::vector<double> distances, parallaxes_rad;
  for (const auto& [index, measurement, feature] : matches) {
    const double pixel_rad = model.level_scales[measurement.level] / model.pinhole.focal_px();
    const std::optional<Vector3> point =
        triangulate(model.pinhole, keypoints[index].pixel.cast<double>(), measurement.pixel.cast<double>(),
                    last_from_first, least_point_parallax_px * pixel_rad);
    if (!point || !PointTerm(model, measurement).is_inlier(model, {last_from_first * *point})) continue;
    parallaxes_rad.push_back((point->normalized() - (*point - last_position).normalized()).norm());
    distances.push_back(point->z());
    depths[index] = {static_cast<float>(point->z()), static_cast<float>(pixel_rad / parallaxes_rad.back())};
  }
  if (std::ssize(distances) < std::max<double>(min_start_points, min_triangulated_share * std::ssize(matches)) ||
      upper_median(parallaxes_rad) < min_parallax_rad) {
    return false;
  }
  const Vector3 driven = start_->by_wheels ? start_->by_wheels->translation : Vector3::Zero();
  start_->is_metric = driven.dot(last_from_first.translation) > min_wheel_cosine * driven.norm();
  const double scale = start_->is_metric ? driven.norm() : start_depth / upper_median(distances);
  for (RoughDepth& depth : depths) depth.depth_m *= static_cast<float>(scale);
  start_->depths = std::move(depths);
  start_->description.features.scene_depth_m = scale * upper_median(distances);
  start_->last_from_first = {last_from_first.rotation, scale * last_from_first.translation};
  return true;
}

std::optional<TwoViewStart::Start> TwoViewStart::add(std::int64_t time_ns, Sight& sight,
                                                     const std::optional<WheelMotion>& step, bool may_start) {
  if (start_ && start_->by_wheels)
    start_->by_wheels = step ? std::optional(step->later_from_earlier * *start_->by_wheels) : std::nullopt;
  const Description& description = sight.description();
  if (std::ssize(description.features.points) < min_start_pairs) return std::nullopt;
  std::vector<Match<Points>> matches = start_ ? match(description) : std::vector<Match<Points>>();
  // Odometry may begin a little later than the images.
  if (std::ssize(matches) < min_start_pairs || (step && !start_->by_wheels)) {
    start_ = Start{.time_ns = time_ns, .octaves = sight.octaves(), .description = description, .by_wheels = SE3{}};
    return std::nullopt;
  }

  const Pinhole& pinhole = setup_.model.pinhole;
  const auto ray_of = [&](const Vector2f& pixel) { return pinhole.backproject(pixel.cast<double>(), 1).normalized(); };
  std::vector<RayPair> pairs;
  pairs.reserve(matches.size());
  for (const auto& [index, measurement, feature] : matches) {
    pairs.push_back({ray_of(start_->description.features.points[index].pixel), ray_of(measurement.pixel),
                     setup_.model.level_scales[measurement.level] / pinhole.focal_px()});
  }
  const TwoViewTurn turn = fit_turn(pairs);
  start_->later.push_back({time_ns, turn.second_from_first, std::move(matches)});
  if (start_->later.size() > max_waiting_frames) start_->later.pop_front();
  if (!may_start || turn.relief_rad < std::max(min_relief_rad, min_relief_px / pinhole.focal_px())) return std::nullopt;

  const TwoViewMotion motion = fit_two_views(pairs, turn.second_from_first);
  const double needed_rad = std::min(ample_relief_rad, relief_per_turn * motion.second_from_first.angle_rad());
  const bool can_wait = std::ssize(pairs) >= pairs_to_wait_with;
  if (setup_.is_lens_guessed && motion.has_rival && can_wait && turn.relief_rad < needed_rad) return std::nullopt;
  if (!triangulate_first(motion.second_from_first, motion.is_ambiguous ? ambiguous_parallax_rad : start_parallax_rad))
    return std::nullopt;
  return std::exchange(start_, std::nullopt);
}

}  // namespace plumbline
