#pragma once

#include "scan/candidates.h"

namespace plumbline {

constexpr int no_photo = -1;

// A photo for each triangle that has candidates, which weighs their costs against the length of the seams (Waechter,
// Moehrle and Goesele 2014).
std::vector<int> choose_photos(const Mesh& mesh, const Neighbours& neighbours, std::span<const Candidates> candidates);

}  // namespace plumbline
