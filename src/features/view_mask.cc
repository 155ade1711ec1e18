#include "features/view_mask.h"

#include <algorithm>

#include "features/window.h"

namespace plumbline {
namespace {

constexpr std::uint8_t far_from_hidden = 200;

GrayImage cells_with_a_zero(const Mask& mask) {
  GrayImage cells = ViewMask::no_cells(mask.width, mask.height);
  auto pixel = mask.pixels.begin();
  for (int y = 0; y < mask.height; ++y) {
    for (int x = 0; x < mask.width; ++x) {
      if (*pixel++ == 0) cells(x / ViewMask::cell_px, y / ViewMask::cell_px) = 1;
    }
  }
  return cells;
}

// One sweep of a chessboard distance transform: down the image for a step of 1, and up it for −1.
void spread_clearances(GrayImage& clearances, int step) {
  const int width = clearances.width(), height = clearances.height();
  for (int y = step > 0 ? 0 : height - 1; y >= 0 && y < height; y += step) {
    for (int x = step > 0 ? 0 : width - 1; x >= 0 && x < width; x += step) {
      for (const auto& [dx, dy] : {std::pair(-step, 0), {-1, -step}, {0, -step}, {1, -step}}) {
        if (clearances.contains(x + dx, y + dy))
          clearances(x, y) = std::min<int>(clearances(x, y), clearances(x + dx, y + dy) + 1);
      }
    }
  }
}

}  // namespace

ViewMask::ViewMask(const Mask& mask) : ViewMask(cells_with_a_zero(mask)) {}

ViewMask::ViewMask(const GrayImage& hidden_cells) : clearances_(hidden_cells.width(), hidden_cells.height()) {
  std::ranges::transform(hidden_cells.pixels(), clearances_.pixels().begin(),
                         [](std::uint8_t is_hidden) { return is_hidden != 0 ? 0 : far_from_hidden; });
  spread_clearances(clearances_, 1);
  spread_clearances(clearances_, -1);
}

GrayImage ViewMask::no_cells(int width_px, int height_px) {
  return {(width_px + cell_px - 1) / cell_px, (height_px + cell_px - 1) / cell_px};
}

GrayImage ViewMask::hidden_cells() const {
  GrayImage cells = clearances_;
  for (std::uint8_t& cell : cells.pixels()) cell = cell == 0 ? 1 : 0;
  return cells;
}

bool ViewMask::hides(const Vector2& raw, double radius_px) const {
  const Vector2 last(clearances_.width() - 1, clearances_.height() - 1);
  const Eigen::Vector2i cell = ((raw.array() + 0.5) / cell_px).max(0).min(last.array()).cast<int>();
  return clearances_(cell.x(), cell.y()) * cell_px < radius_px + cell_px / 2.0;
}

bool ViewMask::hides_point(const Lens& lens, const Vector2& pixel, double scale) const {
  return hides(lens.distort(pixel), window_px * scale);
}

bool ViewMask::hides_line(const Lens& lens, const Segment2& pixels) const {
  constexpr int samples = 8;
  for (int i = 0; i < samples; ++i) {
    if (hides(lens.distort(pixels.at((i + 0.5) / samples)), window_px)) return true;
  }
  return false;
}

void ViewMask::erase(Surface& surface) const {
  for (int y = 0; y < surface.facets.height(); ++y) {
    for (int x = 0; x < surface.facets.width(); ++x) {
      if (hides(surface.cell_px * Vector2(x + 0.5, y + 0.5), surface.cell_px)) surface.facets(x, y) = {};
    }
  }
}

void ViewMask::erase(DepthImage& depth) const {
  for (int y = 0; y < depth.height(); ++y) {
    for (int x = 0; x < depth.width(); ++x) {
      if (clearances_(x / cell_px, y / cell_px) == 0) depth(x, y) = 0;
    }
  }
}

}  // namespace plumbline
