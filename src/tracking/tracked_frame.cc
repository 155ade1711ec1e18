#include "tracking/tracked_frame.h"

namespace plumbline {
namespace {

constexpr double min_facing_cosine = 0.2;  // A surface that is seen more obliquely would stretch a patch too far.

// The displacement on the surface for one pixel of a patch. Without a normal, the surface faces the camera.
Matrix<3, 2> camera_from_patch(const Setup& setup, const Features& features, const Keypoint& keypoint,
                               const Vector3& point) {
  const Pinhole& pinhole = setup.model.pinhole;
  const double step = point.z() * setup.model.level_scales[keypoint.level];
  Matrix<3, 2> axes;
  axes << step / pinhole.fx, 0, 0, step / pinhole.fy, 0, 0;
  axes *= setup.lens.raw_from_ideal(keypoint.pixel.cast<double>()).inverse();
  const Facet* facet = features.surface.facet_towards(point, setup.lens);
  const bool has_normal =
      facet != nullptr && -facet->normal.cast<double>().dot(point) >= min_facing_cosine * point.norm();
  const Vector3 normal = has_normal ? facet->normal.cast<double>() : point;
  return axes - point * (normal.transpose() * axes) / normal.dot(point);
}

}  // namespace

template <class Kind>
Landmark<Kind> make_landmark(const Setup& setup, const NewKeyframe& keyframe, int feature,
                             const typename Kind::Geometry& in_camera) {
  const Features& features = *keyframe.view.features;
  const auto& seen = features[Kind{}][feature];
  const Vector3 centre = centre_of(in_camera);
  Landmark<Kind> landmark{.id = {keyframe.view.id, feature},
                          .in_world = in_camera,
                          .descriptor = seen.descriptor,
                          .view_direction = centre.normalized().cast<float>(),
                          .pixel_size_m = static_cast<float>(setup.model.pixel_size_m(seen.level, centre)),
                          .rgb = seen.rgb};
  if constexpr (std::is_same_v<Kind, Points>) {
    landmark.patch = keyframe.patches[feature];
    landmark.world_from_patch = camera_from_patch(setup, features, seen, in_camera).template cast<float>();
  }
  landmark.transform(keyframe.view.camera_from_world.inverse());
  return landmark;
}

template Landmark<Points> make_landmark<Points>(const Setup&, const NewKeyframe&, int, const Vector3&);
template Landmark<Lines> make_landmark<Lines>(const Setup&, const NewKeyframe&, int, const Segment3&);

PerKind<Landmarks> make_landmarks_from_depth(const Setup& setup, const NewKeyframe& keyframe) {
  PerKind<Landmarks> landmarks;
  for_each_kind([&]<class Kind>(Kind kind) {
    const auto& features = (*keyframe.view.features)[kind];
    for (int i = 0; i < std::ssize(features); ++i) {
      if (keyframe.matched[kind][i] || !features[i].has_depth()) continue;
      landmarks[kind].push_back(make_landmark<Kind>(setup, keyframe, i, backproject(setup.model.pinhole, features[i])));
    }
  });
  for (int i = 0; i < std::ssize(keyframe.rough_depths); ++i) {
    const auto [depth_m, doubt] = keyframe.rough_depths[i];
    if (depth_m <= 0) continue;
    const Vector3 point =
        setup.model.pinhole.backproject(keyframe.view.features->points[i].pixel.cast<double>(), depth_m);
    landmarks.points.emplace_back(make_landmark<Points>(setup, keyframe, i, point)).range_doubt = doubt;
  }
  return landmarks;
}

void TrackedFrame::rescale(double factor) {
  pose.camera_from_anchor.translation *= factor;
  for (Vector6* const twist : {&exposure.sweep, &velocity_before}) twist->tail<3>() *= factor;
  if (!keyframe) return;
  keyframe->view.rescale(factor);
  for (RoughDepth& depth : keyframe->rough_depths) depth.depth_m *= static_cast<float>(factor);
}

}  // namespace plumbline
