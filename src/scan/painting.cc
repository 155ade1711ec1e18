#include "scan/painting.h"

#include <map>

#include "scan/photo_choice.h"
#include "scan/pixels.h"

namespace plumbline {
namespace {

// Texels this far outside a triangle get its colour too, which counts only where no other triangle lies.
constexpr float overlap_texels = 1;
constexpr float outside_weight = 1e-3F;
constexpr int bleeding_passes = 4;

using Canvas = Image<Eigen::Vector4f>;  // Weighted levels, and the weight.

void paint_triangle(const PlacedTriangle& placed, int photo, const ColourImage& image, const Palette& palette,
                    Canvas& canvas) {
  const Triangle& corners = palette.mesh.triangles[placed.triangle];
  Vector3f has_photo = Vector3f::Zero();
  Eigen::Matrix3f offsets = Eigen::Matrix3f::Zero(), own_colours;
  for (int i = 0; i < 3; ++i) {
    own_colours.col(i) = to_levels(palette.mesh.vertices[corners[i]].rgb);
    for (const ColourCorrection& correction : palette.corrections[corners[i]]) {
      if (correction.photo != photo) continue;
      has_photo[i] = 1;
      offsets.col(i) = correction.offset;
    }
  }
  const auto levels_at = [&](const Vector3f& weights) -> std::optional<Vector3f> {
    if (photo == no_photo) return own_colours * weights;
    const Photo& source = palette.photos[photo];
    const std::optional<Vector2f> pixel = source.find(point_in(palette.mesh, corners, weights), palette.lens);
    if (!pixel) return std::nullopt;
    return source.gain.cwiseProduct(sample_cubic(image, source.warp(*pixel)));
  };
  rasterise(placed.texels, canvas.width(), canvas.height(), overlap_texels, [&](int x, int y, const Vector3f& weights) {
    constexpr float min_share = 0.5F;  // Below it the eighth power leaves nothing to see.
    const bool is_inside = weights.minCoeff() >= 0;
    if (!is_inside && canvas(x, y).w() > 0.5F) return;
    const Vector3f within = weights.cwiseMax(0) / weights.cwiseMax(0).sum();
    const float share = has_photo.dot(within);
    if (share < min_share) return;
    const std::optional<Vector3f> levels = levels_at(within);
    if (!levels) return;
    const float weight = square(square(square(share))) * (is_inside ? 1 : outside_weight);
    canvas(x, y) += weight * (*levels + offsets * within / share).homogeneous();
  });
}

// Colours spread a little way from the charts, so that a reduced texture shows no background along the seams.
void bleed(Canvas& canvas) {
  const int width = canvas.width();
  std::span<Eigen::Vector4f> texels = canvas.pixels();
  for (int pass = 0; pass < bleeding_passes; ++pass) {
    std::vector<std::pair<int, Eigen::Vector4f>> reached;
    for (int at = 0; at < std::ssize(texels); ++at) {
      if (texels[at].w() > 0) continue;
      Eigen::Vector4f sum = Eigen::Vector4f::Zero();
      for (const int other : {at - 1, at + 1, at - width, at + width}) {
        if (other >= 0 && other < std::ssize(texels)) sum += texels[other];
      }
      if (sum.w() > 0) reached.emplace_back(at, sum);
    }
    for (const auto& [at, sum] : reached) texels[at] = sum;
  }
}

}  // namespace

ColourImage paint(const TexturePage& page, const Palette& palette) {
  std::map<int, std::vector<const PlacedTriangle*>> by_photo;
  for (const PlacedTriangle& placed : page.triangles) {
    const int own = palette.choice[placed.triangle];
    const Candidates& candidates = palette.candidates[placed.triangle];
    for (const std::uint32_t vertex : palette.mesh.triangles[placed.triangle]) {
      for (const ColourCorrection& correction : palette.corrections[vertex]) {
        const int place = candidates.find(correction.photo);
        if (correction.photo != own && (place < 0 || !candidates.all()[place].is_clear)) continue;
        std::vector<const PlacedTriangle*>& listed = by_photo[correction.photo];
        if (listed.empty() || listed.back() != &placed) listed.push_back(&placed);
      }
    }
  }
  Canvas canvas(page.width, page.height, Eigen::Vector4f::Zero());
  for (const auto& [photo, triangles] : by_photo) {
    const ColourImage image = photo == no_photo ? ColourImage() : palette.photos[photo].decode();
    for (const PlacedTriangle* placed : triangles) paint_triangle(*placed, photo, image, palette, canvas);
  }
  bleed(canvas);

  constexpr Rgb background{128, 128, 128};
  ColourImage texture(page.width, page.height);
  std::ranges::transform(canvas.pixels(), texture.pixels().begin(), [&](const Eigen::Vector4f& sum) {
    return sum.w() > 0 ? to_rgb(sum.head<3>() / sum.w()) : background;
  });
  return texture;
}

}  // namespace plumbline
