#include "scan/photo.h"

#include "base/pixels.h"
#include "io/image_codecs.h"
#include "scan/pixels.h"

namespace plumbline {
namespace {

constexpr int coarse_width = 160;
constexpr int photo_quality = 92;  // The atlas's, with which encoding its images again changes next to nothing.

}  // namespace

Warp::Warp(int width, int height) : cells_per_px((columns - 1.0F) / width, (rows - 1.0F) / height) {
  shifts_px.fill(Vector2f::Zero());
}

Warp::Stencil Warp::stencil_at(const Vector2f& pixel) const {
  const Vector2f place = pixel.cwiseProduct(cells_per_px);
  const int column = std::clamp(static_cast<int>(place.x()), 0, columns - 2);
  const int row = std::clamp(static_cast<int>(place.y()), 0, rows - 2);
  const float u = place.x() - column, v = place.y() - row;
  const int first = row * columns + column;
  return {{first, first + 1, first + columns, first + columns + 1},
          {(1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v}};
}

Vector2f Warp::shift_of(const Stencil& stencil) const {
  Vector2f shift = Vector2f::Zero();
  for (int i = 0; i < 4; ++i) shift += stencil.weights[i] * shifts_px[stencil.nodes[i]];
  return shift;
}

Photo::Photo(const PosedShot& shot, const RgbdImage& images)
    : camera_from_world(shot.camera_from_world),
      depth_from_colour(shot.depth_from_colour),
      jpeg(encode_jpeg(images.colour, photo_quality)),
      cell_px((images.colour.width() + coarse_width - 1) / coarse_width),
      coarse_colour(shrink(images.colour, cell_px)),
      coarse_depth(coarse_colour.width(), coarse_colour.height()),
      edge_px(edge_width_px(images.colour)),
      warp(images.colour.width(), images.colour.height()) {
  for (int y = 0; y < coarse_depth.height(); ++y) {
    const int row = std::min(y * cell_px + cell_px / 2, images.depth.height() - 1);
    for (int x = 0; x < coarse_depth.width(); ++x) coarse_depth(x, y) = images.depth(x * cell_px + cell_px / 2, row);
  }
}

ColourImage Photo::decode() const { return to_colour(decode_jpeg(jpeg).view()); }

std::optional<Vector2f> Photo::find(const Vector3f& point, const Lens& lens) const {
  const std::optional<Vector2> pixel = lens.find_in_image(camera_from_world * point.cast<double>());
  return pixel ? std::optional<Vector2f>(pixel->cast<float>()) : std::nullopt;
}

Vector3f Photo::tint_at(const Vector2f& pixel) const {
  return gain.cwiseProduct(sample_linear(coarse_colour, in_shrunk(warp(pixel), cell_px)));
}

}  // namespace plumbline
