// For tests: features without images, of landmarks on the wall of a round room.
#pragma once

#include <numbers>

#include "geometry/testing.h"
#include "tracking/tracker.h"

namespace plumbline {

inline Descriptor random_descriptor(Random& random) {
  return {random.bits(), random.bits(), random.bits(), random.bits()};
}

inline Descriptor with_flipped_bits(Descriptor descriptor, int count, Random& random) {
  for (int i = 0; i < count; ++i) descriptor[random.index(4)] ^= std::uint64_t{1} << random.index(64);
  return descriptor;
}

class RoundRoom {
 public:
  static constexpr double radius_m = 3;

  explicit RoundRoom(std::uint64_t seed, int points = 900, int lines = 80) : random_(seed) {
    const auto on_wall = [&] {
      const double angle = random_.uniform(0, 2 * std::numbers::pi), radius = radius_m + random_.uniform(-0.4, 0.4);
      return Vector3(radius * std::sin(angle), random_.uniform(-1, 1), radius * std::cos(angle));
    };
    for (int i = 0; i < points; ++i) landmarks.points.push_back({{}, on_wall(), random_descriptor(random_)});
    for (int i = 0; i < lines; ++i) {
      const Vector3 start = on_wall();
      const Vector3 along = (start.cross(random_normal<3>(random_, 1))).normalized();
      landmarks.lines.push_back({{}, {start, start + 0.5 * along}, random_descriptor(random_)});
    }
  }

  // camera_from_world on a small circle, facing outwards. At angle zero it is the identity.
  static SE3 pose_at(double angle_rad) {
    const Matrix3 turn = Eigen::AngleAxisd(angle_rad, Vector3::UnitY()).toRotationMatrix();
    return SE3{turn, 0.5 * (turn.col(2) - Vector3::UnitZ())}.inverse();
  }

  // Every n-th landmark is seen without depth.
  Features observe(const SE3& camera_from_world, int mono_every = 0) {
    Features features;
    features.scene_depth_m = radius_m;
    const auto pixel_of = [&](const Vector3& point) {
      return Vector2(setup.model.pinhole.project(point) + random_normal<2>(random_, noise_px));
    };
    for_each_kind([&]<class Kind>(Kind kind) {
      int index = 0;
      for (const Landmark<Kind>& landmark : landmarks[kind]) {
        const bool is_mono = mono_every > 0 && index++ % mono_every == 0;
        const auto vertices = vertices_of(camera_from_world * landmark.in_world);
        if (!std::ranges::all_of(vertices, [&](const Vector3& v) { return setup.lens.find_in_image(v).has_value(); }))
          continue;
        const Descriptor descriptor = with_flipped_bits(landmark.descriptor, 10, random_);
        const auto depth_of = [&](int v) { return is_mono ? 0.0F : static_cast<float>(vertices[v].z()); };
        if constexpr (Kind::vertices == 1) {
          features.points.push_back({.descriptor = descriptor,
                                     .pixel = pixel_of(vertices[0]).template cast<float>(),
                                     .depth_m = depth_of(0)});
        } else {
          features.lines.push_back(
              {descriptor, {pixel_of(vertices[0]), pixel_of(vertices[1])}, depth_of(0), depth_of(1)});
        }
      }
    });
    features.index(setup.lens);
    return features;
  }

  Setup setup{test_camera, {.tracking = {.subpixel = false}}};
  PerKind<Landmarks> landmarks;
  double noise_px = 0.3;

 private:
  Random random_;
};

// Its image is black, so nothing can be followed, and every frame is placed by its features.
class FeaturesAlone final : public Sight {
 public:
  explicit FeaturesAlone(Features features) : Sight(GrayImage(64, 64)), features_(std::move(features)) {}

 private:
  Description describe() override { return {std::move(features_), *octaves(), true}; }

  Features features_;
};

inline std::int64_t frame_time_ns(int frame) { return frame * std::int64_t{33'333'333}; }

inline Tracker tracker_without_recognition(const RoundRoom& room) {
  return {room.setup, Atlas{}, false, [](const Features&) { return Recollection{}; }};
}

}  // namespace plumbline
