#include "store/camera_change.h"

#include <algorithm>
#include <cmath>

namespace plumbline::stored {
namespace {

Vector2 same_ray(const Pinhole& from, const Pinhole& to, const Vector2& ideal) {
  return to.project(from.backproject(ideal, 1));
}

}  // namespace

CameraChange::CameraChange(const Camera& from, const Camera& to) : from_(from), to_(to), is_same_(from == to) {}

void CameraChange::apply(Features& features, double from_scale_factor, const KeypointOptions& to_pyramid) const {
  const Pinhole &from = from_.pinhole(), &to = to_.pinhole();
  if (!is_same_ || from_scale_factor != to_pyramid.scale_factor) {
    const double step = std::log(from_scale_factor) / std::log(to_pyramid.scale_factor);
    const double offset = std::log(to.focal_px() / from.focal_px()) / std::log(to_pyramid.scale_factor);
    for_each_kind([&](auto kind) {
      for (auto& feature : features[kind]) feature.level = std::lround(feature.level * step + offset);
    });
  }
  for_each_kind([&](auto kind) {
    for (auto& feature : features[kind]) feature.level = std::clamp(feature.level, 0, to_pyramid.levels - 1);
  });
  if (is_same_) return;

  for (Keypoint& point : features.points) point.pixel = same_ray(from, to, point.pixel.cast<double>()).cast<float>();
  for (Keyline& line : features.lines) {
    line.pixels = {same_ray(from, to, line.pixels.start), same_ray(from, to, line.pixels.end)};
  }
  features.surface = resample(features.surface);
}

std::optional<Eigen::Vector2i> CameraChange::source_of(const Vector2& raw) const {
  const Vector2 ideal = same_ray(to_.pinhole(), from_.pinhole(), to_.undistort(raw));
  if (!(from_.ideal_bounds().exteriorDistance(ideal) < 1)) return std::nullopt;
  const Vector2 source = from_.distort(ideal).array() + 0.5;
  const bool is_inside =
      source.x() >= 0 && source.y() >= 0 && source.x() < from_.pinhole().width && source.y() < from_.pinhole().height;
  return is_inside ? std::optional<Eigen::Vector2i>(source.cast<int>()) : std::nullopt;
}

// Facets are in metres and stay as they are, but they are looked up by the raw pixel. The new grid has about as many.
Surface CameraChange::resample(const Surface& surface) const {
  if (surface.facets.empty()) return surface;
  const Pinhole& to = to_.pinhole();
  const double area_px = static_cast<double>(to.width) * to.height;
  const int cell_px = std::max(1L, std::lround(std::sqrt(area_px / surface.facets.pixels().size())));
  Image<Facet> facets(to.width / cell_px, to.height / cell_px);
  for (int y = 0; y < facets.height(); ++y) {
    for (int x = 0; x < facets.width(); ++x) {
      const auto source = source_of(Vector2(x + 0.5, y + 0.5).array() * cell_px - 0.5);
      if (!source) continue;
      const Eigen::Vector2i cell = *source / surface.cell_px;
      if (surface.facets.contains(cell.x(), cell.y())) facets(x, y) = surface.facets(cell.x(), cell.y());
    }
  }
  return {std::move(facets), cell_px, surface.depth_from_colour};
}

RgbdImage CameraChange::apply(RgbdImage images) const {
  if (is_same_) return images;
  const Pinhole& to = to_.pinhole();
  RgbdImage result{{to.width, to.height}, {to.width, to.height}};
  for (int y = 0; y < to.height; ++y) {
    for (int x = 0; x < to.width; ++x) {
      const auto source = source_of({x, y});
      if (!source) continue;
      result.colour(x, y) = images.colour(source->x(), source->y());
      result.depth(x, y) = images.depth(source->x(), source->y());
    }
  }
  return result;
}

}  // namespace plumbline::stored
