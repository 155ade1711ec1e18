// From chains of pixels to straight segments (Akinlar and Topal 2011), and on to sub-pixel, undistorted ones.
#pragma once

#include <vector>

#include "features/edge_drawing.h"
#include "features/line_fit.h"
#include "features/pyramid.h"
#include "geometry/camera.h"

namespace plumbline {

// About the fewest pixels that can pass validation in a VGA image.
constexpr int min_run_pixels = 12;

// The straight runs of all chains. They point into the chains.
std::vector<Chain> split_into_runs(const EdgeChains& chains);

// A straight edge as one level of the pyramid shows it.
struct EdgeSegment {
  Segment2 pixels;  // Ideal, at full resolution.
  LineFit fit;
  double slope = 0;  // Across the edge, in grey levels per pixel of its level.
};

// Fits a line to the undistorted sub-pixel crest of the gradient along a run.
EdgeSegment fit_segment(Chain run, const EdgeImage& edges, const Pyramid& pyramid, int level, const Lens& lens);

// Joins segments that continue each other. Expects the longest first. A level's pixel is `scale` ideal pixels wide.
std::vector<EdgeSegment> join_collinear(std::vector<EdgeSegment> segments, double scale);

}  // namespace plumbline
