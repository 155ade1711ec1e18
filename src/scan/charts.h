// Where each triangle lies in the textures.
#pragma once

#include "scan/photo.h"
#include "scan/topology.h"

namespace plumbline {

struct PlacedTriangle {
  int triangle;
  int chart;  // Within a chart, a vertex has one place.
  std::array<Vector2f, 3> texels;
};

struct TexturePage {
  int width = 0;
  int height = 0;
  std::vector<PlacedTriangle> triangles;
};

// A chart is a connected patch of triangles that have chosen one photo, and has the shape and the size that it has
// there, unless all together would pass `max_texels`. Where there is no photo, a texel is `unseen_texel_m` wide.
std::vector<TexturePage> lay_out_charts(const Mesh& mesh, const Neighbours& neighbours, std::span<const int> choice,
                                        std::span<const Photo> photos, const Lens& lens, double unseen_texel_m,
                                        double max_texels);

}  // namespace plumbline
