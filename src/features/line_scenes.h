// Images with exactly known edges, for the tests and the benchmark of line features.
#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include "base/image.h"
#include "base/random.h"
#include "geometry/camera.h"
#include "geometry/segment.h"

namespace plumbline {

// A rectangle in ideal pixels that adds its contrast to whatever lies below it.
struct Panel {
  Vector2 centre;
  Vector2 half_size;
  double angle_rad;
  double contrast;

  // Directed as keylines are.
  [[nodiscard]] std::array<Segment2, 4> edges() const {
    const auto corner = [&](int index) -> Vector2 {
      const Vector2 signs(index % 4 < 2 ? -1 : 1, (index + 1) % 4 < 2 ? -1 : 1);
      return centre + Eigen::Rotation2Dd(angle_rad) * half_size.cwiseProduct(signs);
    };
    std::array<Segment2, 4> result;
    for (int i = 0; i < 4; ++i) {
      result[i] = contrast > 0 ? Segment2{corner(i), corner(i + 1)} : Segment2{corner(i + 1), corner(i)};
    }
    return result;
  }
};

struct Lighting {
  double blur_px = 0.7;
  double noise = 0;  // In grey levels.
  std::uint64_t seed = 1;
};

inline GrayImage render_panels(const std::vector<Panel>& panels, const Lens& lens, const Lighting& exposure = {}) {
  const auto cover = [&](double inside_px) {
    const double sigmas = inside_px / exposure.blur_px;
    return sigmas > 4 ? 1 : std::erfc(-sigmas / std::numbers::sqrt2) / 2;
  };
  std::vector<Vector2> axes;
  axes.reserve(panels.size());
  for (const Panel& panel : panels) axes.emplace_back(std::cos(panel.angle_rad), std::sin(panel.angle_rad));
  Random random(exposure.seed);
  GrayImage image(lens.pinhole().width, lens.pinhole().height);
  for (int y = 0; y < image.height(); ++y) {
    for (int x = 0; x < image.width(); ++x) {
      const Vector2 ideal = lens.undistort(Vector2(x, y));
      double grey = 128 + (exposure.noise > 0 ? random.normal(exposure.noise) : 0);
      for (std::size_t i = 0; i < panels.size(); ++i) {
        const Panel& panel = panels[i];
        const double dx = ideal.x() - panel.centre.x(), dy = ideal.y() - panel.centre.y();
        const double inside_u = panel.half_size.x() - std::abs(axes[i].x() * dx + axes[i].y() * dy);
        const double inside_v = panel.half_size.y() - std::abs(axes[i].x() * dy - axes[i].y() * dx);
        if (std::min(inside_u, inside_v) < -4 * exposure.blur_px) continue;
        grey += panel.contrast * cover(inside_u) * cover(inside_v);
      }
      image(x, y) = static_cast<std::uint8_t>(std::clamp(std::round(grey), 0.0, 255.0));
    }
  }
  return image;
}

inline std::vector<Panel> scatter_panels(int count, const Camera& camera, std::uint64_t seed) {
  Random random(seed);
  std::vector<Panel> panels;
  panels.reserve(count);
  for (int i = 0; i < count; ++i) {
    panels.push_back({{random.uniform(0, camera.width), random.uniform(0, camera.height)},
                      {random.uniform(15, 90), random.uniform(8, 40)},
                      random.uniform(0, std::numbers::pi),
                      random.uniform(15, 45) * (i % 2 == 0 ? 1 : -1)});
  }
  return panels;
}

}  // namespace plumbline
