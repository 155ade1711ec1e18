// Makes photos agree in brightness and colour: first as wholes, then where they meet.
#pragma once

#include "scan/candidates.h"

namespace plumbline {

// Sets each photo's gain. The common exposure is their mean, or lower if that would blow out bright surfaces.
void level_exposure(std::span<Photo> photos, const Mesh& mesh, std::span<const Candidates> candidates,
                    const Lens& lens);

// What to add to a photo's colour at a vertex. Along a seam it makes up the difference, and from there it fades.
struct ColourCorrection {
  int photo = 0;  // For no_photo, the colour is the vertex's own.
  Vector3f offset = Vector3f::Zero();
};

// For each vertex, one for each photo that a triangle around it has chosen.
using Corrections = std::vector<std::vector<ColourCorrection>>;

Corrections level_seams(std::span<const Photo> photos, const Mesh& mesh, std::span<const int> choice, const Lens& lens);

}  // namespace plumbline
