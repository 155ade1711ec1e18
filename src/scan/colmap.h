// Posed images in COLMAP's binary model, as Gaussian splatting and NeRF tools read them.
#pragma once

#include <filesystem>
#include <span>

#include "scan/shot.h"

namespace plumbline {

// A point, and the ideal pixels at which shots show it.
struct Track {
  struct Sighting {
    int shot;
    Vector2 pixel;
  };

  Vector3 position;
  Rgb rgb{};
  std::vector<Sighting> sightings;
};

// Writes images/ and sparse/0/ into the folder, in place of an earlier model.
void write_colmap_model(const std::filesystem::path& folder, std::span<const PosedShot> shots,
                        std::vector<Track> tracks, const Camera& camera, const ProgressReport& progress);

// Only the files of such a model, and the folders that are then empty.
void remove_colmap_model(const std::filesystem::path& folder);

}  // namespace plumbline
