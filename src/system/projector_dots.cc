#include "system/projector_dots.h"

#include <algorithm>

namespace plumbline {
namespace {

constexpr int dot_ring_radius = 3;
constexpr int min_dot_contrast = 10;
constexpr int dot_contrast_per_unevenness = 2;

// A projector has some thousand dots at any resolution.
constexpr int dot_cells_per_side = 4;
constexpr int min_dots_per_cell = 25;
constexpr int min_bright_per_dark_dot = 8;
constexpr int min_dotted_cells = 10;

constexpr int opening_radius = 2;

// Bright with the sign 1, and dark with -1. One pixel of the ring may belong to the next dot.
bool is_lone_spot(const GrayImage& image, int x, int y, int sign) {
  const auto at = [&](int dx, int dy) { return sign * image(x + dx, y + dy); };
  constexpr int r = dot_ring_radius, d = r - 1;
  const int centre = at(0, 0);
  if (centre <= std::min(at(-r, 0), at(r, 0)) + min_dot_contrast) return false;
  if (centre <= std::max(at(-1, 0), at(0, -1)) || centre < std::max(at(1, 0), at(0, 1))) return false;
  std::array ring{at(r, 0), at(-r, 0), at(0, r), at(0, -r), at(d, d), at(d, -d), at(-d, d), at(-d, -d)};
  std::ranges::sort(ring);
  return centre > ring[7] && centre > ring[6] + min_dot_contrast + dot_contrast_per_unevenness * (ring[6] - ring[1]);
}

// Gives each pixel the darkest or the brightest value of the square around it.
template <class Pick>
void spread_extreme(GrayImage& image, Pick pick) {
  const int width = image.width(), height = image.height();
  GrayImage spread(width, height);
  std::vector<std::uint8_t> padded(width + 2 * opening_radius);
  std::uint8_t* const columns = padded.data() + opening_radius;
  const auto fold = [width, pick](std::uint8_t* into, const std::uint8_t* from) {
    for (int x = 0; x < width; ++x) into[x] = pick(into[x], from[x]);
  };
  for (int y = 0; y < height; ++y) {
    std::copy_n(image.row(y), width, columns);
    for (int dy = -opening_radius; dy <= opening_radius; ++dy)
      fold(columns, image.row(std::clamp(y + dy, 0, height - 1)));
    std::fill_n(padded.data(), opening_radius, columns[0]);
    std::fill_n(columns + width, opening_radius, columns[width - 1]);
    std::copy_n(columns, width, spread.row(y));
    for (int dx = -opening_radius; dx <= opening_radius; ++dx) fold(spread.row(y), columns + dx);
  }
  image = std::move(spread);
}

}  // namespace

bool shows_projector_dots(const GrayImage& image) {
  constexpr int cells = dot_cells_per_side * dot_cells_per_side;
  const auto border = [](int cell, int size) {
    return dot_ring_radius + cell * std::max(size - 2 * dot_ring_radius, 0) / dot_cells_per_side;
  };
  const auto count_spots = [&](int cell, int sign) {
    const int column = cell % dot_cells_per_side, row = cell / dot_cells_per_side;
    const int right = border(column + 1, image.width()), bottom = border(row + 1, image.height());
    int count = 0;
    for (int y = border(row, image.height()); y < bottom; ++y) {
      for (int x = border(column, image.width()); x < right; ++x) count += is_lone_spot(image, x, y, sign) ? 1 : 0;
    }
    return count;
  };
  for (int cell = 0, plain = 0; cell < cells; ++cell) {
    const int bright = count_spots(cell, 1);
    if (bright < min_dots_per_cell || bright < min_bright_per_dark_dot * count_spots(cell, -1)) ++plain;
    if (cells - plain < min_dotted_cells) return false;
  }
  return true;
}

GrayImage without_dots(GrayImage image) {
  spread_extreme(image, [](std::uint8_t a, std::uint8_t b) { return std::min(a, b); });
  spread_extreme(image, [](std::uint8_t a, std::uint8_t b) { return std::max(a, b); });
  return image;
}

}  // namespace plumbline
