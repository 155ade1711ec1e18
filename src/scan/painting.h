#pragma once

#include "scan/charts.h"
#include "scan/levelling.h"

namespace plumbline {

// All that decides the colour of a point on the mesh.
struct Palette {
  const Mesh& mesh;
  const Lens& lens;
  std::span<const Photo> photos;
  std::span<const Candidates> candidates;
  std::span<const int> choice;
  const Corrections& corrections;
};

// Each triangle shows the photo of its choice, which towards a seam fades into that of the other side.
ColourImage paint(const TexturePage& page, const Palette& palette);

}  // namespace plumbline
