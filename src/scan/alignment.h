#pragma once

#include "scan/candidates.h"

namespace plumbline {

// Warps each photo until it shows on the mesh what the others show there (Zhou and Koltun 2014).
void align_photos(std::span<Photo> photos, const Mesh& mesh, std::span<const Candidates> candidates, const Lens& lens,
                  const ProgressReport& progress);

}  // namespace plumbline
