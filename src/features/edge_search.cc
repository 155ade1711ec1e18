#include "features/edge_search.h"

#include <algorithm>
#include <array>
#include <span>

#include "features/patch.h"

namespace plumbline {
namespace {

// A profile is the sum of a few rows of samples across the edge.
constexpr int profile_px = 16, profile_rows = 4;
constexpr double profile_row_step_px = 2;
// In grey levels per pixel: twice what noise of two grey levels leaves in a profile.
constexpr double min_edge_slope = 0.8;
constexpr double clear_edge_share = 0.5;  // Of the steepest slope in the profile.

constexpr int min_edge_stations = 4, max_edge_stations = 8;
constexpr double station_spacing_px = 14;
constexpr double max_station_error_px = 0.8;
constexpr double min_station_share = 0.6;

struct Crossing {
  double along;       // From 0 to 1 on the predicted segment.
  double offset;      // From that segment, in ideal pixels.
  double pixel_size;  // Of a raw pixel across the edge, in ideal ones.
};

// The offset at the segment's start, and its change up to the end.
Vector2 fit_crossings(std::span<const Crossing> crossings) {
  Matrix2 hessian = Matrix2::Zero();
  Vector2 gradient = Vector2::Zero();
  for (const auto& [along, offset, pixel_size] : crossings) {
    const Vector2 row = Vector2(1, along) / pixel_size;
    hessian += row * row.transpose();
    gradient += row * offset / pixel_size;
  }
  return hessian.inverse() * gradient;
}

}  // namespace

std::optional<double> find_edge(const GrayImage& image, const Vector2& centre, const Vector2& normal) {
  constexpr double middle = (profile_px - 1) / 2.0;
  const Vector2 down = profile_row_step_px * Vector2(-normal.y(), normal.x());
  const Vector2 first = centre - middle * normal - (profile_rows - 1) / 2.0 * down;
  std::array<std::int16_t, static_cast<std::size_t>(profile_px) * profile_rows> samples;
  sample_lattice(pixels_of(image), {{first.x(), first.y()}, {normal.x(), normal.y()}, {down.x(), down.y()}, profile_px},
                 samples);

  std::array<int, profile_px> profile{}, slopes{};
  for (int row = 0; row < profile_rows; ++row) {
    for (int i = 0; i < profile_px; ++i) profile[i] += samples[row * profile_px + i];
  }
  constexpr int rim = 2, slope_unit = 8 * profile_rows * sample_unit;
  for (int i = rim; i < profile_px - rim; ++i)
    slopes[i] = 2 * (profile[i + 1] - profile[i - 1]) + profile[i + 2] - profile[i - 2];
  const double least = std::max(min_edge_slope * slope_unit, clear_edge_share * std::ranges::max(slopes));

  std::optional<double> nearest;
  for (int i = rim + 1; i < profile_px - rim - 1; ++i) {
    const int before = slopes[i - 1], peak = slopes[i], after = slopes[i + 1];
    if (peak < least || peak <= before || peak < after) continue;
    const double offset = i - middle + 0.5 * (after - before) / (2 * peak - before - after);
    if (!nearest || std::abs(offset) < std::abs(*nearest)) nearest = offset;
  }
  return nearest;
}

std::optional<Segment2> follow_edge(const GrayImage& image, const Lens& lens, const Segment2& predicted) {
  const Pinhole& pinhole = lens.pinhole();
  const Segment3 rays{pinhole.backproject(predicted.start, 1).normalized(),
                      pinhole.backproject(predicted.end, 1).normalized()};
  const int stations = std::clamp(static_cast<int>(rays.length() * pinhole.focal_px() / station_spacing_px),
                                  min_edge_stations, max_edge_stations);
  const Vector2 normal = normal_of(predicted);
  const Eigen::AlignedBox2d inside(Vector2::Constant(profile_px / 4.0),
                                   Vector2(image.width(), image.height()).array() - 1 - profile_px / 4.0);

  std::array<Crossing, max_edge_stations> found;
  std::size_t count = 0;
  for (int station = 0; station < stations; ++station) {
    const Vector2 ideal = pinhole.project(rays.at((station + 0.5) / stations)), raw = lens.distort(ideal);
    if (!inside.contains(raw)) continue;
    const Vector2 raw_normal = lens.raw_from_ideal(ideal).inverse().transpose() * normal;
    const double pixel_size = raw_normal.norm();
    if (const std::optional<double> offset = find_edge(image, raw, raw_normal / pixel_size))
      found[count++] = {predicted.position_of(ideal), *offset * pixel_size, pixel_size};
  }

  // The crossing that fits worst goes, until the rest lie on a line.
  for (; count >= min_station_share * stations; --count) {
    const std::span crossings(found.data(), count);
    const Vector2 line = fit_crossings(crossings);
    const auto error_px = [&](const Crossing& crossing) {
      return std::abs(line[0] + line[1] * crossing.along - crossing.offset) / crossing.pixel_size;
    };
    const auto worst = std::ranges::max_element(crossings, {}, error_px);
    if (error_px(*worst) <= max_station_error_px) {
      const auto at = [&](double along) -> Vector2 {
        return predicted.at(along) + (line[0] + line[1] * along) * normal;
      };
      return Segment2{at(std::max(0.0, crossings.front().along - 0.5 / stations)),
                      at(std::min(1.0, crossings.back().along + 0.5 / stations))};
    }
    std::shift_left(worst, crossings.end(), 1);
  }
  return std::nullopt;
}

}  // namespace plumbline
