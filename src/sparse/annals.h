// What an atlas remembers besides its maps. A run adds only the upright frames of its base.
#pragma once

#include <string>
#include <vector>

#include "sparse/keyframe.h"

namespace plumbline {

struct NamedPose {
  std::string name;
  AnchoredPose pose;
};

// It holds for the map of its anchor.
struct CropBox {
  AnchoredPose frame;  // Its "camera" has the axes of the box.
  Vector3 least;
  Vector3 most;

  [[nodiscard]] bool contains(const Vector3& in_box) const {
    return (in_box.array() >= least.array() && in_box.array() <= most.array()).all();
  }
};

struct Annals {
  std::vector<NamedPose> places;  // In order of name.
  std::vector<CropBox> crops;
  std::vector<AnchoredPose> upright_frames;  // Each has z up, as the floor of its anchor's map says.
  KeyframeId latest_visit_start{0};          // Keyframes before this one are of earlier visits.
};

}  // namespace plumbline
