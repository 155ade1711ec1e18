// From the raw surface of a volume to a light mesh.
#pragma once

#include "scan/topology.h"

namespace plumbline {

// Removes the connected pieces that are smaller than this. Pieces that meet in a cell of the given size count as one,
// like the leaves of a plant.
void remove_small_pieces(Mesh& mesh, double min_area_m2, double cell_m);

// Closes each hole whose rim is at most this long.
void close_holes(Mesh& mesh, double max_rim_m);

// Takes out noise of about an edge's length, and the steps in rims, without shrinking the surface (Taubin 1995).
void smooth(Mesh& mesh);

struct TriangleBudget {
  std::size_t wanted;  // Unless the surface would move by more than `tolerance_m`.
  std::size_t most;    // Whatever that takes.
  double tolerance_m;
};

void simplify(Mesh& mesh, const TriangleBudget& budget);

// Halves edges until none is longer than this. No crack opens.
void split_long_edges(Mesh& mesh, double max_length_m);

}  // namespace plumbline
