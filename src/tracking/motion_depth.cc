#include "tracking/motion_depth.h"

#include "tracking/landmark_patch.h"

namespace plumbline {
namespace {

constexpr std::size_t max_glances = 12;
constexpr double min_glance_change_rad = 0.012;
constexpr double glance_turn_weight = 0.2;  // A turn gives no parallax. It only changes what is in view.
constexpr double least_baseline_rad = 0.008, baseline_growth = 2;
constexpr std::size_t max_rungs = 3;

constexpr double guess_doubt = 0.5;
constexpr double searched_sigmas = 4;
constexpr int max_search_steps = 6;  // To either side.
// In pixels of the patch. The first includes the errors of the two poses.
constexpr double match_sigma_px = 0.7, max_off_line_px = 1.5;

double baseline_rad(const SE3& a_from_world, const SE3& b_from_world, double scene_depth_m) {
  return (a_from_world * b_from_world.inverse()).translation.norm() / scene_depth_m;
}

struct InverseDepth {
  double value;
  double sigma;
};

enum class Lookup { cannot_tell, missed, found };

Lookup look_back(const Setup& setup, const NewKeyframe& keyframe, int feature, const Glance& glance,
                 InverseDepth& depth) {
  const Pinhole& pinhole = setup.model.pinhole;
  const Vector3 ray = pinhole.backproject(keyframe.view.features->points[feature].pixel.cast<double>(), 1);
  const SE3 then_from_now = glance.camera_from_world * keyframe.view.camera_from_world.inverse();
  const Vector3 point = rolled(setup.lens, glance.sweep, then_from_now * Vector3(ray / depth.value));
  if (point.z() <= min_depth_m || !setup.lens.find_in_image(point)) return Lookup::cannot_tell;
  const WarpedPatch patch(setup.lens, *glance.octaves,
                          make_landmark<Points>(setup, keyframe, feature, ray / depth.value), glance.camera_from_world);
  const Vector2 expected = pinhole.project(point);
  if (!patch.is_findable_at(expected)) return Lookup::cannot_tell;

  // How the pixel moves with the inverse depth: as an ideal one, and in pixels of the patch.
  const Vector2 slope = pinhole.project_jacobian(point) * then_from_now.translation / depth.value;
  const Matrix2 to_patch = setup.lens.raw_from_ideal(expected) / std::max(1.0, patch.scale());
  const Vector2 along = to_patch * slope;
  const double sigma = match_sigma_px / along.norm();
  if (!(sigma < depth.sigma)) return Lookup::cannot_tell;

  const double step = Template::max_shift_px / along.norm();
  const int steps = std::min<int>(max_search_steps, std::lround(searched_sigmas * depth.sigma / step));
  for (int i = 0; i <= 2 * steps; ++i) {
    const int place = i % 2 == 0 ? i / 2 : -(i + 1) / 2;
    if (depth.value + (place + 1) * step < 0) continue;
    const std::optional<Vector2> pixel = patch.find_near(expected + place * step * slope);
    if (!pixel) continue;
    const Vector2 offset = to_patch * (*pixel - expected);
    const double change = offset.dot(along) / along.squaredNorm();
    if ((offset - change * along).norm() > max_off_line_px || depth.value + change < -searched_sigmas * sigma) continue;
    // The slope falls as the point comes to lie further from the earlier camera.
    const double bend = 1 - change * then_from_now.translation.z() / (depth.value * point.z());
    if (!(bend > 0)) continue;
    depth = {std::max(depth.value + change / bend, sigma), sigma};
    return Lookup::found;
  }
  return Lookup::missed;
}

}  // namespace

void Glances::add(Glance glance, double scene_depth_m) {
  if (!glances_.empty()) {
    const SE3& last = glances_.front().camera_from_world;
    const double turn_rad = (glance.camera_from_world * last.inverse()).angle_rad();
    if (baseline_rad(glance.camera_from_world, last, scene_depth_m) + glance_turn_weight * turn_rad <
        min_glance_change_rad) {
      return;
    }
  }
  glances_.push_front(std::move(glance));
  if (glances_.size() > max_glances) glances_.pop_back();
}

void Glances::change_world(const SE3& new_from_old) {
  for (Glance& glance : glances_) glance.camera_from_world = glance.camera_from_world * new_from_old.inverse();
}

void Glances::rescale(double factor) {
  for (Glance& glance : glances_) {
    glance.camera_from_world.translation *= factor;
    glance.sweep.tail<3>() *= factor;
  }
}

std::vector<Glance> Glances::ladder_from(const SE3& camera_from_world, double scene_depth_m) const {
  std::vector<Glance> ladder;
  double needed_rad = least_baseline_rad;
  for (const Glance& glance : glances_) {
    const double baseline = baseline_rad(glance.camera_from_world, camera_from_world, scene_depth_m);
    if (baseline < needed_rad || ladder.size() == max_rungs) continue;
    ladder.push_back(glance);
    needed_rad = baseline_growth * baseline;
  }
  return ladder;
}

std::vector<RoughDepth> depths_from_motion(const Setup& setup, const NewKeyframe& keyframe,
                                           std::span<const Glance> ladder, std::span<const Vector3> known) {
  const Features& features = *keyframe.view.features;
  std::vector<Vector2f> known_pixels;
  known_pixels.reserve(known.size());
  for (const Vector3& point : known) known_pixels.emplace_back(setup.model.pinhole.project(point).cast<float>());

  std::vector<RoughDepth> depths(features.points.size());
  for (int i = 0; i < std::ssize(depths); ++i) {
    if (!keyframe.patches[i] || !Template(*keyframe.patches[i], Matrix2::Identity()).is_corner()) continue;
    const auto nearest = std::ranges::min_element(
        known_pixels, {}, [&](const Vector2f& pixel) { return (pixel - features.points[i].pixel).squaredNorm(); });
    const double guess = 1 / (known.empty() ? features.scene_depth_m : known[nearest - known_pixels.begin()].z());
    InverseDepth depth{guess, guess_doubt * std::max(guess, 1 / features.scene_depth_m)};
    int found = 0, missed = 0;
    for (const Glance& glance : ladder) {
      const Lookup lookup = look_back(setup, keyframe, i, glance, depth);
      found += lookup == Lookup::found ? 1 : 0;
      missed += lookup == Lookup::missed ? 1 : 0;
    }
    if (missed <= found)
      depths[i] = {static_cast<float>(1 / depth.value), static_cast<float>(std::min(depth.sigma / depth.value, 1.0))};
  }
  return depths;
}

}  // namespace plumbline
