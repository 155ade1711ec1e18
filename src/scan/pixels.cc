#include "scan/pixels.h"

namespace plumbline {
namespace {

constexpr int edge_reach_px = 5;
constexpr int min_edge_contrast = 30;
// What an image without edges is taken for, and how much contrast it takes to outweigh that.
constexpr float plain_edge_width_px = 4;
constexpr float plain_contrast = 1000;

template <int Taps, class Weights>
Vector3f interpolate(const ColourImage& image, const Vector2f& pixel, const Weights& weights_at) {
  const float x = std::clamp(pixel.x(), 0.0F, image.width() - 1.0F);
  const float y = std::clamp(pixel.y(), 0.0F, image.height() - 1.0F);
  const int left = static_cast<int>(x), top = static_cast<int>(y);
  const std::array<float, Taps> across = weights_at(x - left), down = weights_at(y - top);
  std::array<int, Taps> columns{};
  for (int i = 0; i < Taps; ++i) columns[i] = std::clamp(left + i + 1 - Taps / 2, 0, image.width() - 1);
  Vector3f sum = Vector3f::Zero();
  for (int j = 0; j < Taps; ++j) {
    const Rgb* const row = image.row(std::clamp(top + j + 1 - Taps / 2, 0, image.height() - 1));
    for (int i = 0; i < Taps; ++i) sum += across[i] * down[j] * to_levels(row[columns[i]]);
  }
  return sum;
}

}  // namespace

ColourImage shrink(const ColourImage& image, int factor) {
  ColourImage small(std::max(1, image.width() / factor), std::max(1, image.height() / factor));
  const int columns = std::min(factor, image.width()), rows = std::min(factor, image.height());
  for (int y = 0; y < small.height(); ++y) {
    for (int x = 0; x < small.width(); ++x) {
      Vector3f sum = Vector3f::Zero();
      for (int row = 0; row < rows; ++row) {
        for (int column = 0; column < columns; ++column) sum += to_levels(image(x * factor + column, y * factor + row));
      }
      small(x, y) = to_rgb(sum / (rows * columns));
    }
  }
  return small;
}

Vector3f sample_linear(const ColourImage& image, const Vector2f& pixel) {
  return interpolate<2>(image, pixel, [](float t) { return std::array{1 - t, t}; });
}

Vector3f sample_cubic(const ColourImage& image, const Vector2f& pixel) {
  return interpolate<4>(image, pixel, [](float t) {
    return std::array{((2 - t) * t - 1) * t / 2, ((3 * t - 5) * t * t + 2) / 2, ((4 - 3 * t) * t + 1) * t / 2,
                      (t - 1) * t * t / 2};
  });
}

// An edge's width is its contrast over its steepest slope.
float edge_width_px(const ColourImage& image) {
  constexpr int reach = edge_reach_px;
  float widest_px = 0;
  for (const auto& [dx, dy] : {std::array{1, 0}, {0, 1}, {1, 1}, {1, -1}}) {
    float contrasts = plain_contrast, slopes = plain_contrast / plain_edge_width_px;
    const int stride = dx + dy * image.width();
    for (int y = reach; y < image.height() - reach; y += dx == 0 ? 1 : 2) {
      for (int x = reach; x < image.width() - reach; x += dx == 0 ? 2 : 1) {
        const auto green = [at = &image(x, y), stride](int step) -> int { return at[step * stride][1]; };
        const int contrast = std::abs(green(reach) - green(-reach));
        if (contrast < min_edge_contrast) continue;
        const auto rise = [&](int step) { return std::abs(green(step + 1) - green(step - 1)); };
        if (rise(0) <= rise(-1) || rise(0) < rise(1) || rise(0) < rise(-3) || rise(0) < rise(3)) continue;
        contrasts += contrast;
        slopes += std::min(rise(0), contrast) / 2.0F;
      }
    }
    widest_px = std::max(widest_px, contrasts / slopes);
  }
  return widest_px;
}

}  // namespace plumbline
