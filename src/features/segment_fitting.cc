#include "features/segment_fitting.h"

#include <algorithm>
#include <optional>

namespace plumbline {
namespace {

constexpr double run_tolerance_px = 1.2;
constexpr int max_strays = 3;  // Pixels in a row that may leave a run's line and come back.

Vector2 position_of(EdgePixel pixel) { return {pixel.x, pixel.y}; }

// Whether the pixels keep to the chord between the first and the last.
bool is_straight(Chain window) {
  const EdgePixel first = window.front();
  const int dx = window.back().x - first.x, dy = window.back().y - first.y;
  int furthest = 0;
  for (const EdgePixel pixel : window) {
    furthest = std::max(furthest, std::abs((pixel.x - first.x) * dy - (pixel.y - first.y) * dx));
  }
  return square(furthest) < square(run_tolerance_px) * (dx * dx + dy * dy);
}

// How many pixels from the start of a chain keep to one line, given that the first min_run_pixels do.
int grow_run(Chain chain) {
  constexpr int refit_interval = 8;
  LineFit fit;
  for (const EdgePixel pixel : chain.first(min_run_pixels)) fit.add(position_of(pixel));
  const int size = static_cast<int>(chain.size());
  int end = min_run_pixels;
  for (int next = end; next < size;) {
    const Vector2 centre = fit.centre(), normal = fit.direction().unitOrthogonal();
    for (const int stop = std::min(size, next + refit_interval); next < stop; ++next) {
      const Vector2 position = position_of(chain[next]);
      if (std::abs(normal.dot(position - centre)) <= run_tolerance_px) {
        fit.add(position);
        end = next + 1;
      } else if (next - end >= max_strays) {
        return end;
      }
    }
  }
  return end;
}

// The vertex of the parabola through the strengths at a pixel and its neighbours `step` away in memory.
double crest_offset(const std::uint16_t* edge, int step) {
  const int before = strength_of(edge[-step]), after = strength_of(edge[step]);
  const int curvature = std::max(2 * strength_of(*edge) - before - after, 1);
  return std::clamp(0.5 * (after - before) / curvature, -1.0, 1.0);
}

std::optional<EdgeSegment> joined(const EdgeSegment& a, const EdgeSegment& b, double scale) {
  constexpr double tolerance_px = 0.8, max_gap_px = 12, max_overlap_px = 4;
  const Vector2 along = a.pixels.direction();
  if (along.dot(b.pixels.end - b.pixels.start) <= 0) return std::nullopt;
  const double gap_after = along.dot(b.pixels.start - a.pixels.end);
  const double gap_before = along.dot(a.pixels.start - b.pixels.end);
  const double gap = std::max(gap_after, gap_before);
  if (gap > max_gap_px * scale || gap < -max_overlap_px * scale) return std::nullopt;

  EdgeSegment both = a;
  both.fit.add(b.fit);
  both.pixels = both.fit.beside(gap_after > gap_before ? Segment2{a.pixels.start, b.pixels.end}
                                                       : Segment2{b.pixels.start, a.pixels.end});
  for (const Vector2& end : {a.pixels.start, a.pixels.end, b.pixels.start, b.pixels.end}) {
    if (both.pixels.distance_to(end) > tolerance_px * scale) return std::nullopt;
  }
  both.slope = std::lerp(a.slope, b.slope, b.pixels.length() / (a.pixels.length() + b.pixels.length()));
  return both;
}

}  // namespace

std::vector<Chain> split_into_runs(const EdgeChains& chains) {
  std::vector<Chain> runs;
  for (int index = 0; index < chains.size(); ++index) {
    for (Chain rest = chains[index]; rest.size() >= min_run_pixels;) {
      if (is_straight(rest.first(min_run_pixels))) {
        runs.push_back(rest.first(grow_run(rest)));
        rest = rest.subspan(runs.back().size());
      } else {
        rest = rest.subspan(2);
      }
    }
  }
  return runs;
}

EdgeSegment fit_segment(Chain run, const EdgeImage& edges, const Pyramid& pyramid, int level, const Lens& lens) {
  constexpr int corner_pixels = 2;  // Smoothing bends this much of a run's ends towards the next edge.
  constexpr int group_pixels = 12;  // No lens bends this few, so their mean is undistorted in their place.
  const auto to_ideal = [&](const Vector2& pixel) { return lens.undistort(pyramid.to_base(level, pixel)); };
  const Segment2 chord{position_of(run.front()), position_of(run.back())};
  const Vector2 extent = chord.direction().cwiseAbs();
  const bool upright = extent.y() > extent.x();
  const int step = upright ? 1 : edges.width();

  const Chain inner = run.subspan(corner_pixels, run.size() - 2 * corner_pixels);
  const int size = static_cast<int>(inner.size()), groups = std::max(2, size / group_pixels);
  EdgeSegment segment;
  double total_strength = 0;
  for (int group = 0, index = 0; group < groups; ++group) {
    Vector2 sum = Vector2::Zero();
    double offsets = 0, strengths = 0;
    for (const int end = size * (group + 1) / groups; index < end; ++index) {
      const std::uint16_t* const edge = &edges(inner[index].x, inner[index].y);
      const double strength = strength_of(*edge);
      sum += strength * position_of(inner[index]);
      offsets += strength * crest_offset(edge, step);
      strengths += strength;
    }
    sum[upright ? 0 : 1] += offsets;
    segment.fit.add(to_ideal(sum / strengths), strengths);
    total_strength += strengths;
  }
  segment.pixels = segment.fit.beside({to_ideal(chord.start), to_ideal(chord.end)});
  segment.slope = total_strength / (size * strength_per_slope * extent.sum());
  return segment;
}

std::vector<EdgeSegment> join_collinear(std::vector<EdgeSegment> segments, double scale) {
  constexpr double reach_px = 4;  // From a segment's line to the middle of one that is worth trying.
  std::vector<Vector2> middles;
  middles.reserve(segments.size());
  for (const EdgeSegment& segment : segments) middles.push_back(segment.pixels.at(0.5));

  std::vector<EdgeSegment> result;
  std::vector<bool> absorbed(segments.size());
  for (std::size_t i = 0; i < segments.size(); ++i) {
    if (absorbed[i]) continue;
    EdgeSegment& segment = segments[i];
    for (bool grew = true; grew;) {
      grew = false;
      const Vector2 normal = normal_of(segment.pixels);
      const double h = normal.dot(segment.pixels.start);
      for (std::size_t j = i + 1; j < segments.size(); ++j) {
        if (std::abs(normal.dot(middles[j]) - h) > reach_px * scale || absorbed[j]) continue;
        if (const auto both = joined(segment, segments[j], scale)) {
          segment = *both;
          absorbed[j] = grew = true;
        }
      }
    }
    result.push_back(segment);
  }
  return result;
}

}  // namespace plumbline
