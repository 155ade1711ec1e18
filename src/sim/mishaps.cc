#include "sim/mishaps.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/random.h"
#include "geometry/camera.h"
#include "plumbline/error.h"

namespace plumbline {
namespace {

constexpr double body_distance_m = 0.5, passer_by_distance_m = 0.7;
constexpr int settling_frames = 45;  // An IMU is ready by then.
constexpr int calm_last_frames = 15;

const Material patterned{.leaves = {0.03, 0.8, {30, 40, 50}, {200, 180, 150}}};

// It faces the camera, between these shares of the image's width and height.
Solid board_in_view(const Camera& camera, const SE3& world_from_camera, const Vector2& low, const Vector2& high,
                    double distance_m, std::uint16_t object) {
  const Vector2 size(camera.width, camera.height);
  const Pinhole pinhole(camera);
  Solid board =
      make_box(pinhole.backproject(low.cwiseProduct(size), distance_m),
               pinhole.backproject(high.cwiseProduct(size), distance_m) + Vector3(0, 0, 0.01), patterned, object);
  board.world_from_solid = world_from_camera * board.world_from_solid;
  return board;
}

Rgb colour_between(const ColourImage& image, const Vector2& place) {
  const Eigen::Vector2i corner = place.cast<int>().cwiseMin(Eigen::Vector2i(image.width() - 2, image.height() - 2));
  const Vector2 share = place - corner.cast<double>();
  Rgb rgb;
  for (int channel = 0; channel < 3; ++channel) {
    const auto along = [&](int y) {
      return std::lerp(image(corner.x(), y)[channel], image(corner.x() + 1, y)[channel], share.x());
    };
    rgb[channel] =
        static_cast<std::uint8_t>(std::lround(std::lerp(along(corner.y()), along(corner.y() + 1), share.y())));
  }
  return rgb;
}

}  // namespace

void Mishaps::add(std::string_view kind, int frames, std::uint64_t seed) {
  Random random(Random(seed).bits() + kind.size());
  const auto span = [&](int least, int most) {
    const int length = static_cast<int>(random.uniform(least, most));
    const int first = static_cast<int>(
        random.uniform(settling_frames, std::max(settling_frames, frames - length - calm_last_frames)));
    return Span{first, first + length};
  };
  const auto turn = [&](double least, double most) -> Vector3 {
    const Vector3 direction{random.normal(), random.normal(), random.normal()};
    return random.uniform(least, most) * direction.normalized();
  };
  if (kind == "body") {
    body_share = random.uniform(0.1, 0.3);
  } else if (kind == "passer-by") {
    passer_by = span(45, 70);
    passer_by_share = random.uniform(0.3, 0.5);
  } else if (kind == "dark") {
    dark = span(10, 25);
  } else if (kind == "frozen") {
    frozen_image = frozen_depth = span(10, 25);
  } else if (kind == "frozen-image" || kind == "frozen-depth") {
    (kind == "frozen-image" ? frozen_image : frozen_depth) = span(10, 20);
  } else if (kind == "late-right") {
    late_right = span(20, 35);
  } else if (kind == "false-turn") {
    false_turn = span(20, 40);
    false_turn_rad_s = turn(0.4, 1);
  } else if (kind == "rolling-shutter") {
    readout_s = random.uniform(0.015, 0.03);
  } else if (kind == "late-imu") {
    imu_late_s = random.uniform(0.02, 0.1);
  } else if (kind == "turned-imu") {
    imu_turn_rad = turn(0.04, 0.1);
  } else if (kind == "turned-right") {
    right_turn_rad = turn(0.005, 0.008);
  } else if (kind == "slipping-wheels") {
    wheels.slip = span(20, 35);
    wheels.slip_m_s = random.uniform(0.4, 1.5);
  } else if (kind == "silent-wheels") {
    wheels.silent = span(25, 40);
  } else if (kind == "reset-wheels") {
    wheels.reset_frame = span(1, 2).first;
  } else if (kind == "late-wheels") {
    wheels.late_s = random.uniform(0.1, 0.6);
  } else if (kind == "scaled-wheels") {
    wheels.units_per_m = std::array{0.001, 3.28084, 39.3701, 100.0, 1000.0}.at(random.index(5));
  } else {
    throw Error(fmt::format(
        "there is no mishap '{}'. Choose body, passer-by, dark, frozen, frozen-image, frozen-depth, late-right, "
        "false-turn, rolling-shutter, late-imu, turned-imu, turned-right, slipping-wheels, silent-wheels, "
        "reset-wheels, late-wheels or scaled-wheels",
        kind));
  }
}

std::vector<Solid> Mishaps::solids_at(int index, const Camera& camera, const SE3& world_from_camera) const {
  std::vector<Solid> solids;
  if (body_share > 0) {
    solids.push_back(
        board_in_view(camera, world_from_camera, {-1, 1 - body_share}, {2, 2}, body_distance_m, passer_by_object + 1));
  }
  if (passer_by.has(index)) {
    const double left =
        std::lerp(-passer_by_share, 1.0, 1.0 * (index - passer_by.first) / (passer_by.last - passer_by.first));
    solids.push_back(board_in_view(camera, world_from_camera, {left, -1}, {left + passer_by_share, 2},
                                   passer_by_distance_m, passer_by_object));
  }
  return solids;
}

Rendering roll_shutter(const Rendering& rendering, const Camera& camera,
                       const std::function<SE3(double row_time)>& middle_from_row) {
  constexpr double sky_m = 1000;
  const Lens lens(camera);
  const Vector2 last(camera.width - 1, camera.height - 1);
  Rendering rolled = rendering;
  for (int y = 0; y < camera.height; ++y) {
    const SE3 transform = middle_from_row((y + 0.5) / camera.height - 0.5);
    for (int x = 0; x < camera.width; ++x) {
      const double depth_m = rendering.depth(x, y) > 0 ? rendering.depth(x, y) : sky_m;
      const Vector3 point = transform * lens.pinhole().backproject(lens.undistort(Vector2(x, y)), depth_m);
      const Vector2 source = lens.distort(lens.pinhole().project(point)).cwiseMax(0).cwiseMin(last);
      const Eigen::Vector2i nearest = source.array().round().cast<int>();
      const float source_m = rendering.depth(nearest.x(), nearest.y());
      rolled.colour(x, y) = colour_between(rendering.colour, source);
      rolled.depth(x, y) = source_m > 0 ? static_cast<float>(source_m + depth_m - point.z()) : 0;
      rolled.objects(x, y) = rendering.objects(nearest.x(), nearest.y());
    }
  }
  return rolled;
}

}  // namespace plumbline
