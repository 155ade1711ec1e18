// The layout of every row of the sparse map. Any change here is a new format version.
#pragma once

#include "sparse/atlas.h"
#include "store/blob.h"

namespace plumbline::stored {

constexpr std::size_t frames_per_row = FramePoses::block_size;

// Who saw a keyframe's features: it gives their pixels and levels a meaning.
struct Observer {
  std::int32_t rig = 0;
  double scale_factor = 0;
};

void fields(auto& archive, Is<Observer> auto& observer) { archive(observer.rig, observer.scale_factor); }

template <class Transform>
  requires Is<Transform, SE3>
void fields(auto& archive, Transform& transform) {
  archive(transform.rotation, transform.translation);
  if constexpr (!std::is_const_v<Transform>) {
    constexpr double rotation_tolerance = 1e-4, max_translation_m = 1e9;
    const Matrix3& rotation = transform.rotation;
    const bool is_rotation =
        (rotation.transpose() * rotation).isIdentity(rotation_tolerance) && rotation.determinant() > 0;
    if (!is_rotation || transform.translation.norm() > max_translation_m) damaged("a pose is not a rigid motion");
  }
}

void fields(auto& archive, Is<Segment2> auto& segment) { archive(segment.start, segment.end); }
void fields(auto& archive, Is<Segment3> auto& segment) { archive(segment.start, segment.end); }

void fields(auto& archive, Is<Keypoint> auto& point) {
  archive(point.descriptor, point.pixel, point.angle_rad, point.depth_m, point.level, point.rgb);
}

void fields(auto& archive, Is<Keyline> auto& line) {
  archive(line.descriptor, line.pixels, line.start_depth_m, line.end_depth_m, line.level, line.rgb);
}

void fields(auto& archive, Is<Facet> auto& facet) { archive(facet.position, facet.normal); }

void fields(auto& archive, Is<PoseEdge> auto& edge) {
  archive(edge.source, edge.camera_from_source.mean, edge.camera_from_source.information, edge.is_loop);
}

void fields(auto& archive, Is<Tie> auto& tie) { archive(tie.source, tie.information); }

// The row's id is the keyframe's. Its edge targets follow from the edges.
void fields(auto& archive, Is<Keyframe> auto& keyframe) {
  archive(keyframe.map, keyframe.time_ns, keyframe.is_origin, keyframe.camera_from_world, keyframe.edges);
}

void fields(auto& archive, Is<ImuStep> auto& step) {
  archive(step.duration_s, step.angular_velocity, step.acceleration);
}

void fields(auto& archive, Is<InertialLink> auto& link) {
  archive(link.motion.bias, link.motion.velocity);
  archive(link.imu.body_from_camera, link.imu.noise_density, link.imu.random_walk, link.previous, link.steps);
}

void fields(auto& archive, Is<Observation> auto& observation) { archive(observation.keyframe, observation.feature); }

// What points and lines have in common. The row's id is the landmark's origin.
void landmark_fields(auto& archive, auto& landmark) {
  archive(landmark.id.feature, landmark.in_world, landmark.descriptor, landmark.view_direction, landmark.pixel_size_m);
  archive(landmark.rgb, landmark.is_confirmed, landmark.times_expected, landmark.times_found);
}

void fields(auto& archive, Is<LandmarkId<Points>> auto& id) { archive(id.origin, id.feature); }
void fields(auto& archive, Is<LandmarkId<Lines>> auto& id) { archive(id.origin, id.feature); }
void fields(auto& archive, Is<GroupSummary> auto& group) { archive(group.count, group.motion, group.scale); }

void fields(auto& archive, Is<AnchoredPose> auto& pose) { archive(pose.anchor, pose.camera_from_anchor); }
void fields(auto& archive, Is<FramePose> auto& frame) { archive(frame.time_ns, frame.pose); }

}  // namespace plumbline::stored
