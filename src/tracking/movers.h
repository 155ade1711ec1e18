#pragma once

#include "features/pyramid.h"
#include "sparse/keyframe.h"
#include "tracking/setup.h"

namespace plumbline {

// What a future keyframe is held against.
struct Earlier {
  const View& keyframe;
  const Pyramid* octaves = nullptr;  // Of a frame just before, if there is one.
  SE3 octaves_from_world;
};

// Finds what moves by itself. It would drag the camera along if it became part of the map.
//
// A thing moves if it stands in space that the earlier keyframe saw to be empty, or if windows on it have not come from
// where the camera's own motion says. A thing that stays is mapped one keyframe later.
class Movers {
 public:
  // Keeps references to the setup and the keyframe.
  Movers(const Setup& setup, const Earlier& earlier, const Pyramid& octaves, const SE3& camera_from_world,
         const Features& features);

  [[nodiscard]] bool includes(const Vector3& in_camera) const { return intrudes(in_camera) || flows(in_camera); }

 private:
  struct Probe {
    double depth_m = 0;  // Zero in a cell that has none.
    int vote = 0;        // For motion.
  };

  [[nodiscard]] bool intrudes(const Vector3& in_camera) const;
  [[nodiscard]] bool flows(const Vector3& in_camera) const;

  const Setup& setup_;
  const Surface& earlier_surface_;
  SE3 earlier_from_camera_;
  double cell_px_;
  Image<Probe> probes_;
  bool has_suspects_ = false;
};

}  // namespace plumbline
