#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "features/kinds.h"
#include "features/patch.h"
#include "sparse/ids.h"

namespace plumbline {

// A 3D point or line segment, with what it takes to recognise it.
template <class Kind>
struct Landmark {
  LandmarkId<Kind> id;
  typename Kind::Geometry in_world;
  Descriptor descriptor{};
  Vector3f view_direction = Vector3f::UnitZ();  // From the cameras that saw it, in the world.
  float pixel_size_m = 0;                       // Of the pyramid level that the descriptor came from.
  Rgb rgb{};
  bool is_confirmed = false;  // Seen from more than one keyframe.

  // Points alone have these: the pixels around them, and the world's displacement for a step along a row and a column.
  std::shared_ptr<const Patch> patch;
  Eigen::Matrix<float, 3, 2> world_from_patch = Eigen::Matrix<float, 3, 2>::Zero();
  // Of a point that a single camera has made: the deviation of its distance, as a share of that. Otherwise zero.
  float range_doubt = 0;

  // That deviation as a displacement, for a camera there.
  [[nodiscard]] Vector3f slack_from(const Vector3& camera_in_world) const {
    if (range_doubt == 0) return Vector3f::Zero();
    return range_doubt * static_cast<float>((centre_of(in_world) - camera_in_world).norm()) * view_direction;
  }

  // About the world's origin.
  void rescale(double factor) {
    auto vertices = vertices_of(in_world);
    for (Vector3& vertex : vertices) vertex *= factor;
    in_world = from_vertices(vertices);
    pixel_size_m *= static_cast<float>(factor);
    world_from_patch *= static_cast<float>(factor);
  }

  void transform(const SE3& new_from_old) {
    const Eigen::Matrix3f rotation = new_from_old.rotation.cast<float>();
    in_world = new_from_old * in_world;
    view_direction = rotation * view_direction;
    world_from_patch = rotation * world_from_patch;
  }
};

// A point in more doubt than this helps to follow the camera, but is no part of the map that users get.
constexpr float max_sound_range_doubt = 0.15F;

struct Observation {
  KeyframeId keyframe;
  std::int32_t feature;
};

template <class Kind>
struct MappedLandmark : Landmark<Kind> {
  std::vector<Observation> observations;  // Never empty, and at most one for each keyframe.
  int times_expected = 0;                 // Frames that should have seen it,
  int times_found = 0;                    // and those that did.
  int missed_in_a_row = 0;                // Since the last that did.

  [[nodiscard]] bool is_seen_by(KeyframeId keyframe) const {
    return std::ranges::find(observations, keyframe, &Observation::keyframe) != observations.end();
  }
};

template <class Kind>
using MappedLandmarks = std::vector<MappedLandmark<Kind>>;

template <class Kind>
using Landmarks = std::vector<Landmark<Kind>>;

template <class Kind>
using LandmarkIds = std::vector<LandmarkId<Kind>>;

}  // namespace plumbline
