// The dense map as chunks.
#pragma once

#include <array>
#include <cmath>
#include <map>
#include <span>

#include "dense/surface.h"
#include "dense/thinning.h"
#include "viewer/chunk.h"

namespace plumbline {

// Grows to hold all the vertices that it is shown.
struct Extent {
  std::array<float, 3> low{INFINITY, INFINITY, INFINITY};
  std::array<float, 3> high{-INFINITY, -INFINITY, -INFINITY};

  void add(std::span<const CloudPoint> vertices);
};

// Puts the patches of a changing map. A large one is drawn by itself, and small ones in groups.
class PatchFeed {
 public:
  void put(ChunkSink& sink, const MapChanges& changes);

 private:
  std::map<int, int> chunks_of_patch_;  // Of the large ones.
};

// The part of a map that is to be shown, already thinned to about this many bytes. The whole is never in memory.
struct GatheredSurface {
  Mesh mesh;
  double spacing_m = 0;
};
GatheredSurface gather_surface(const DenseSurface& surface, double voxel_m, std::size_t max_bytes);

// A whole cloud or mesh, thinned to fit. Returns the distance between its vertices, which is `voxel_m` if it did fit.
double put_surface(ChunkSink& sink, std::span<const CloudPoint> vertices, std::span<const Triangle> triangles,
                   double voxel_m, std::size_t max_bytes);

// Samples an esdf map on a grid, as fine as its voxels if that many samples allow.
void put_distances(ChunkSink& sink, const DenseView& map, const Extent& extent, std::size_t max_samples);

}  // namespace plumbline
