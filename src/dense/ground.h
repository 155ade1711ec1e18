// The height of the ground under each cell of a floor plan. It is followed outwards from where the camera has been, up
// and down slopes but not over steps.
#pragma once

#include <array>
#include <span>

#include "base/image.h"
#include "geometry/types.h"

namespace plumbline {

// The heights at which surfaces over one cell face up.
struct Column {
  struct Level {
    float height_m = 0;
    int points = 0;
  };

  // It joins a level that is less than a step away.
  void add(float height_m, float step_m);

  std::array<Level, 4> levels;
};

struct GroundRules {
  float step_m = 0;
  float rise_m = 0;  // From one cell to the next, on the steepest slope.
  int min_points = 1;
  // The ground is the lowest large level this near a camera. Where there is none, it is looked for further away.
  int near_cells = 1;
  int far_cells = 1;
};

struct GroundCell {
  static constexpr int unreached = -1;

  float height_m = 0;
  int distance = unreached;  // In cells, from where the ground was seen. The height is that of there.
  bool is_barrier = false;   // At a step, over a drop or on too steep a slope.

  [[nodiscard]] bool is_seen() const { return distance == 0; }
};

// The cameras have x and y in cells, and z in metres. If they saw no ground, it is flat at a height of zero.
Image<GroundCell> find_ground(const Image<Column>& columns, std::span<const Vector3> cameras, const GroundRules& rules);

}  // namespace plumbline
