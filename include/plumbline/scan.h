// A place as a light, upright, textured mesh.
#pragma once

#include <array>
#include <filesystem>
#include <string>
#include <vector>

#include "plumbline/dense_view.h"
#include "plumbline/results.h"

namespace plumbline {

/// The triangles that share one texture.
struct ScanPart {
  Mesh mesh;
  /// One for each vertex, from (0, 0) at the texture's top left corner to (1, 1).
  std::vector<std::array<float, 2>> texture_coordinates;
  std::string texture;  ///< A JPEG file.
};

/// Its frame is glTF's: in metres, with y up. The floor is at a y of zero, and the walls run along x and z.
struct Scan {
  Pose scan_from_world;
  bool has_floor = false;  ///< If none was seen, the lowest surface stands in for it.
  double voxel_m = 0;      ///< Of the volume that its surface came from.
  std::vector<ScanPart> parts;
};

/// Binary glTF 2.0. The file is either whole or untouched.
void write_glb(const std::filesystem::path& file, const Scan& scan);

}  // namespace plumbline
