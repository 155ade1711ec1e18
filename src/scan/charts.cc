#include "scan/charts.h"

#include <algorithm>

#include "scan/photo_choice.h"

namespace plumbline {
namespace {

constexpr int page_width = 2048;
constexpr double page_fill = 0.85;  // Of a square page, before the next is begun.
constexpr int gutter = 2;           // Texels around each chart, for filtering.
constexpr int jpeg_block = 16;

struct Chart {
  int photo = no_photo;
  std::vector<PlacedTriangle> triangles;
  Eigen::AlignedBox2f box;

  [[nodiscard]] int side(int axis) const { return static_cast<int>(box.sizes()[axis]) + 2 + 2 * gutter; }

  void transform(float scale, const Vector2f& shift) {
    for (PlacedTriangle& placed : triangles) {
      for (Vector2f& texel : placed.texels) texel = scale * texel + shift;
    }
    box = {scale * box.min() + shift, scale * box.max() + shift};
  }
};

// From 0 to 5: the side of a cube that faces most nearly as the triangle does.
int cube_side(const Mesh& mesh, int triangle) {
  const Vector3f normal = area_vector(mesh, mesh.triangles[triangle]);
  int axis = 0;
  normal.cwiseAbs().maxCoeff(&axis);
  return axis + (normal[axis] < 0 ? 3 : 0);
}

std::vector<Chart> grow_charts(const Mesh& mesh, const Neighbours& neighbours, std::span<const int> choice,
                               std::span<const Photo> photos, const Lens& lens, float unseen_texel_m) {
  std::vector<Chart> charts;
  std::vector<bool> is_taken(choice.size());
  for (int seed = 0; seed < std::ssize(choice); ++seed) {
    if (is_taken[seed]) continue;
    const int photo = choice[seed], side = cube_side(mesh, seed);
    const auto place_of = [&](const Vector3f& point) -> Vector2f {
      if (photo != no_photo) return *photos[photo].find(point, lens);
      return Vector2f(point[(side + 1) % 3], point[(side + 2) % 3]) / unseen_texel_m;
    };
    Chart chart{.photo = photo};
    const auto take = [&](int triangle) {
      is_taken[triangle] = true;
      PlacedTriangle& placed = chart.triangles.emplace_back(PlacedTriangle{triangle, static_cast<int>(charts.size())});
      for (int i = 0; i < 3; ++i)
        chart.box.extend(placed.texels[i] = place_of(position_at(mesh, mesh.triangles[triangle][i])));
    };
    take(seed);
    for (std::size_t next = 0; next < chart.triangles.size();) {  // The list grows meanwhile.
      for (const int other : neighbours[chart.triangles[next++].triangle]) {
        if (other == Edges::none || is_taken[other] || choice[other] != photo) continue;
        if (photo != no_photo || cube_side(mesh, other) == side) take(other);
      }
    }
    charts.push_back(std::move(chart));
  }
  return charts;
}

// On shelves, the tallest first.
TexturePage pack(std::span<Chart> charts) {
  std::ranges::stable_sort(charts, std::greater{}, [](const Chart& chart) { return chart.side(1); });
  TexturePage page;
  int left = 0, top = 0;
  for (Chart& chart : charts) {
    const int width = chart.side(0), height = chart.side(1);
    if (left + width > page_width) {
      left = 0;
      top = page.height;
    }
    // By whole texels, which then lie on the photo's pixels.
    chart.transform(1, Vector2f(left + gutter, top + gutter) - chart.box.min().array().floor().matrix());
    page.triangles.insert(page.triangles.end(), chart.triangles.begin(), chart.triangles.end());
    left += width;
    page.width = std::max(page.width, left);
    page.height = std::max(page.height, top + height);
  }
  for (int* side : {&page.width, &page.height}) *side = (*side + jpeg_block - 1) / jpeg_block * jpeg_block;
  return page;
}

}  // namespace

std::vector<TexturePage> lay_out_charts(const Mesh& mesh, const Neighbours& neighbours, std::span<const int> choice,
                                        std::span<const Photo> photos, const Lens& lens, double unseen_texel_m,
                                        double max_texels) {
  std::vector<Chart> charts = grow_charts(mesh, neighbours, choice, photos, lens, static_cast<float>(unseen_texel_m));
  double texels = 0;
  for (const Chart& chart : charts) texels += chart.box.volume();
  const auto scale = static_cast<float>(std::sqrt(max_texels / std::max(texels, max_texels)));
  for (Chart& chart : charts) {
    const float fitting_scale = (page_width - 2 * gutter - 3) / std::max(chart.box.sizes().maxCoeff(), 1.0F);
    chart.transform(std::min(scale, fitting_scale), Vector2f::Zero());
  }

  // In the order of the photos, so that a page needs few of them.
  std::ranges::stable_sort(charts, {}, &Chart::photo);
  std::vector<TexturePage> pages;
  for (auto first = charts.begin(), end = first; first != charts.end(); first = end) {
    for (double used = 0; end != charts.end() && used < page_fill * square(page_width); ++end)
      used += end->side(0) * end->side(1);
    pages.push_back(pack({first, end}));
  }
  return pages;
}

}  // namespace plumbline
