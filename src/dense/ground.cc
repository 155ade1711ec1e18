#include "dense/ground.h"

#include <algorithm>
#include <deque>
#include <optional>
#include <utility>

#include "dense/lowest_slab.h"

namespace plumbline {
namespace {

using Spot = Eigen::Vector2i;

constexpr int foothold_spacing_cells = 8;
constexpr int foothold_samples_across = 48;
constexpr double min_foothold_samples = 12;
constexpr double min_foothold_share = 0.15;   // Of the largest level around.
constexpr double min_eye_height_share = 0.7;  // Of the usual one. What is nearer below the camera is furniture.

constexpr int max_slope_gap_cells = 2;  // The ground may rise unseen for so long. After more, it may be a box.
constexpr float new_height_share = 0.5F;
constexpr int smoothing_radius_cells = 2;
constexpr int slope_span_cells = 5;
constexpr int step_blur_cells = 2;

struct Foothold {
  Spot spot;
  float height_m;
  double eye_height_m = 0;
};

// The nearest cell of the lowest slab that holds enough of the levels around.
std::optional<Foothold> foothold_near(const Image<Column>& columns, const Vector3& camera, int radius,
                                      const GroundRules& rules) {
  const Spot centre = camera.head<2>().array().floor().cast<int>();
  const int stride = 1 + 2 * radius / foothold_samples_across;
  std::vector<Foothold> found;
  for (int y = centre.y() - radius; y <= centre.y() + radius; y += stride) {
    for (int x = centre.x() - radius; x <= centre.x() + radius; x += stride) {
      if (!columns.contains(x, y)) continue;
      for (const auto& [height_m, points] : columns(x, y).levels) {
        if (points >= rules.min_points && height_m < camera.z())
          found.push_back({{x, y}, height_m, camera.z() - height_m});
      }
    }
  }
  std::ranges::stable_sort(found, {}, &Foothold::height_m);
  const std::span<const Foothold> slab = lowest_large_slab(
      found, min_foothold_samples, min_foothold_share,
      [&](const Foothold& lower, const Foothold& higher) { return higher.height_m - lower.height_m <= rules.step_m; });
  if (slab.empty()) return std::nullopt;
  return std::ranges::min(slab, {}, [&](const Foothold& one) { return (one.spot - centre).squaredNorm(); });
}

std::vector<Foothold> find_footholds(const Image<Column>& columns, std::span<const Vector3> cameras,
                                     const GroundRules& rules) {
  std::vector<Foothold> footholds;
  GrayImage is_tried(columns.width() / foothold_spacing_cells + 1, columns.height() / foothold_spacing_cells + 1);
  for (const Vector3& camera : cameras) {
    const Spot square = (camera.head<2>() / foothold_spacing_cells).array().floor().cast<int>();
    if (!is_tried.contains(square.x(), square.y()) || std::exchange(is_tried(square.x(), square.y()), 1)) continue;
    std::optional<Foothold> found;
    for (int radius = rules.near_cells; !found && radius < 2 * rules.far_cells; radius *= 2)
      found = foothold_near(columns, camera, radius, rules);
    if (found) footholds.push_back(*found);
  }
  if (footholds.empty()) return footholds;
  std::ranges::stable_sort(footholds, std::greater{}, &Foothold::eye_height_m);
  const double least_m = min_eye_height_share * footholds[footholds.size() / 2].eye_height_m;
  std::erase_if(footholds, [&](const Foothold& one) { return one.eye_height_m < least_m; });
  return footholds;
}

std::optional<float> height_near(const Column& column, float expected_m, float tolerance_m, int min_points) {
  float sum_m = 0;
  int count = 0;
  for (const auto& [height_m, points] : column.levels) {
    if (std::abs(height_m - expected_m) > tolerance_m) continue;
    sum_m += height_m * static_cast<float>(points);
    count += points;
  }
  return count >= min_points ? std::optional(sum_m / static_cast<float>(count)) : std::nullopt;
}

// Ground that is seen spreads first, so a ramp is climbed from its foot before its side is reached. The height that is
// handed on changes no faster than a slope may, so it falls behind on a steeper one. Returns the measured heights.
Image<float> spread_ground(const Image<Column>& columns, std::span<const Foothold> footholds, const GroundRules& rules,
                           Image<GroundCell>& ground) {
  Image<float> measured_m(columns.width(), columns.height());
  std::deque<Spot> seen, unseen;
  for (const Foothold& foothold : footholds) {
    const Spot& at = foothold.spot;
    ground(at.x(), at.y()) = {measured_m(at.x(), at.y()) = foothold.height_m, 0};
    seen.push_back(at);
  }
  while (!seen.empty() || !unseen.empty()) {
    std::deque<Spot>& queue = seen.empty() ? unseen : seen;
    const Spot at = queue.front();
    queue.pop_front();
    const GroundCell from = ground(at.x(), at.y());
    const float climb_m = rules.rise_m * static_cast<float>(std::min(from.distance, max_slope_gap_cells));
    for (const auto& [dx, dy] : {std::pair(1, 0), {-1, 0}, {0, 1}, {0, -1}}) {
      const int x = at.x() + dx, y = at.y() + dy;
      if (!ground.contains(x, y)) continue;
      GroundCell& cell = ground(x, y);
      const bool is_new = cell.distance == GroundCell::unreached;
      if (cell.is_seen() || (!is_new && !from.is_seen())) continue;
      if (const auto height_m = height_near(columns(x, y), from.height_m, rules.step_m + climb_m, rules.min_points)) {
        const float most_m = climb_m + rules.rise_m;
        cell = {from.height_m + std::clamp(new_height_share * (*height_m - from.height_m), -most_m, most_m), 0};
        measured_m(x, y) = *height_m;
        seen.emplace_back(x, y);
      } else if (is_new || cell.distance > from.distance + 1) {
        cell = {from.height_m, from.distance + 1};
        unseen.emplace_back(x, y);
      }
    }
  }
  return measured_m;
}

void smooth_ground(const Image<float>& measured_m, float step_m, Image<GroundCell>& ground) {
  for (int y = 0; y < ground.height(); ++y) {
    for (int x = 0; x < ground.width(); ++x) {
      if (!ground(x, y).is_seen()) continue;
      float sum_m = 0, count = 0;
      for (int v = y - smoothing_radius_cells; v <= y + smoothing_radius_cells; ++v) {
        for (int u = x - smoothing_radius_cells; u <= x + smoothing_radius_cells; ++u) {
          if (!ground.contains(u, v) || !ground(u, v).is_seen()) continue;
          if (std::abs(measured_m(u, v) - ground(x, y).height_m) > step_m) continue;
          sum_m += measured_m(u, v);
          ++count;
        }
      }
      if (count > 0) ground(x, y).height_m = sum_m / count;
    }
  }
}

// Both uphill and downhill, which a low step is not.
bool is_steep(const Image<GroundCell>& ground, int x, int y, float rise_m) {
  const auto is_steep_along = [&](const Spot& direction) {
    const Spot ahead = Spot(x, y) + slope_span_cells * direction, behind = Spot(x, y) - slope_span_cells * direction;
    for (const Spot& end : {ahead, behind}) {
      if (!ground.contains(end.x(), end.y()) || !ground(end.x(), end.y()).is_seen()) return false;
    }
    const float up_m = ground(ahead.x(), ahead.y()).height_m - ground(x, y).height_m;
    const float down_m = ground(x, y).height_m - ground(behind.x(), behind.y()).height_m;
    const float most_m = rise_m * slope_span_cells * direction.cast<float>().norm();
    return std::min(up_m, down_m) > most_m || std::max(up_m, down_m) < -most_m;
  };
  return std::ranges::any_of(std::array{Spot(1, 0), Spot(0, 1), Spot(1, 1), Spot(1, -1)}, is_steep_along);
}

// Noise blurs a step over a few cells. It shows as a rise that the slopes before and after it do not explain.
bool is_blurred_step(const Image<GroundCell>& ground, int x, int y, float step_m) {
  const auto is_step_along = [&](const Spot& direction) {
    std::array<float, 4> heights_m{};
    for (int i = 0; i < 4; ++i) {
      const Spot at = Spot(x, y) + (2 * i - 3) * step_blur_cells * direction;
      if (!ground.contains(at.x(), at.y()) || !ground(at.x(), at.y()).is_seen()) return false;
      heights_m[i] = ground(at.x(), at.y()).height_m;
    }
    const auto [first, before, after, last] = heights_m;
    return std::abs(after - before) > step_m && std::abs(after - before - (before - first + last - after) / 2) > step_m;
  };
  return is_step_along({1, 0}) || is_step_along({0, 1});
}

// Where the ground is not seen, it is taken to slope as steeply as it may.
void mark_barriers(const Image<Column>& columns, const GroundRules& rules, Image<GroundCell>& ground) {
  const auto leeway_m = [&](int cells) { return rules.step_m + rules.rise_m * static_cast<float>(cells); };
  for (int y = 0; y < ground.height(); ++y) {
    for (int x = 0; x < ground.width(); ++x) {
      GroundCell& cell = ground(x, y);
      const auto is_drop = [&](const Column::Level& level) {
        return level.points >= rules.min_points && level.height_m < cell.height_m - leeway_m(cell.distance);
      };
      cell.is_barrier |= cell.is_seen()
                             ? is_steep(ground, x, y, rules.rise_m) || is_blurred_step(ground, x, y, rules.step_m)
                             : std::ranges::any_of(columns(x, y).levels, is_drop);
      for (const auto& [u, v] : {std::pair(x + 1, y), {x, y + 1}}) {
        if (!ground.contains(u, v)) continue;
        GroundCell& next = ground(u, v);
        if (std::abs(next.height_m - cell.height_m) > leeway_m(cell.distance + next.distance + 1))
          cell.is_barrier = next.is_barrier = true;
      }
    }
  }
}

}  // namespace

void Column::add(float height_m, float step_m) {
  for (Level& level : levels) {
    if (level.points > 0 && std::abs(height_m - level.height_m) >= step_m) continue;
    level.height_m += (height_m - level.height_m) / static_cast<float>(++level.points);
    return;
  }
  if (Level& highest = *std::ranges::max_element(levels, {}, &Level::height_m); height_m < highest.height_m)
    highest = {height_m, 1};
}

Image<GroundCell> find_ground(const Image<Column>& columns, std::span<const Vector3> cameras,
                              const GroundRules& rules) {
  Image<GroundCell> ground(columns.width(), columns.height());
  const std::vector<Foothold> footholds = find_footholds(columns, cameras, rules);
  if (footholds.empty()) return ground;
  smooth_ground(spread_ground(columns, footholds, rules, ground), rules.step_m, ground);
  mark_barriers(columns, rules, ground);
  return ground;
}

}  // namespace plumbline
