// What write_ply() writes, for a cloud or mesh that is never in memory as a whole.
#pragma once

#include <filesystem>

#include "dense/surface.h"

namespace plumbline {

void write_cloud_ply(const std::filesystem::path& file, const PointStream& cloud, bool with_labels);
void write_mesh_ply(const std::filesystem::path& file, const DenseSurface& surface);

}  // namespace plumbline
