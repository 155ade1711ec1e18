#pragma once

#include <string>

#include "geometry/camera.h"
#include "scan/shot.h"

namespace plumbline {

// Shifts that vary smoothly over an image. They make up for what a pose cannot: a rolling shutter, and small errors of
// the lens and of the mesh.
struct Warp {
  static constexpr int columns = 9;
  static constexpr int rows = 7;
  static constexpr int nodes = columns * rows;

  // The four nodes around a pixel.
  struct Stencil {
    std::array<int, 4> nodes;
    std::array<float, 4> weights;
  };

  Warp(int width, int height);

  [[nodiscard]] Stencil stencil_at(const Vector2f& pixel) const;
  [[nodiscard]] Vector2f shift_of(const Stencil& stencil) const;
  [[nodiscard]] Vector2f operator()(const Vector2f& pixel) const { return pixel + shift_of(stencil_at(pixel)); }

  Vector2f cells_per_px;
  std::array<Vector2f, nodes> shifts_px;
};

// What texturing keeps of a shot: about a quarter of a megabyte.
struct Photo {
  Photo(const PosedShot& shot, const RgbdImage& images);

  [[nodiscard]] ColourImage decode() const;
  // The raw pixel that shows a point, before the warp.
  [[nodiscard]] std::optional<Vector2f> find(const Vector3f& point, const Lens& lens) const;
  // The mean colour around such a pixel, at the common exposure.
  [[nodiscard]] Vector3f tint_at(const Vector2f& pixel) const;

  SE3 camera_from_world;
  SE3 depth_from_colour;
  std::string jpeg;
  int cell_px;  // Of the two coarse images.
  ColourImage coarse_colour;
  DepthImage coarse_depth;
  float edge_px;  // See edge_width_px().

  Warp warp;
  Vector3f gain = Vector3f::Ones();  // To the common exposure.
};

}  // namespace plumbline
