// The files that only some dense methods write.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "cli/staging_folder.h"
#include "plumbline/dense_view.h"

namespace plumbline {

inline constexpr std::array dense_file_names{"mesh.ply", "map.bt",        "map.ot",
                                             "esdf.npz", "occupancy.pgm", "occupancy.yaml"};

std::size_t count_dense_points(const DenseView& map);

// A map that is too large for one of the formats gets the other files. Returns warnings.
std::vector<std::string> stage_dense_files(const StagingFolder& staged, const DenseView& map, bool is_upright);

}  // namespace plumbline
