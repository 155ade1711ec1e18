// For tests: features without images, along a round gallery of any length.
#pragma once

#include <functional>

#include "mapping/testing.h"

namespace plumbline {

// The camera goes round and faces the outer wall, which is made of panels of about a metre.
class Gallery {
 public:
  explicit Gallery(int panels) : panels_(panels), radius_m_(panels / (2 * std::numbers::pi)) {}

  // camera_from_world at so many panels from the start, where it is the identity.
  [[nodiscard]] SE3 pose_at(double place) const {
    const Matrix3 turn = Eigen::AngleAxisd(place / radius_m_, Vector3::UnitY()).toRotationMatrix();
    return SE3{turn, radius_m_ * (turn.col(2) - Vector3::UnitZ())}.inverse();
  }

  Features observe(double place) {
    constexpr int panels_in_reach = 3, points_per_panel = 60;
    room.landmarks = {};
    for (int panel = static_cast<int>(place) - panels_in_reach; panel <= place + panels_in_reach; ++panel) {
      Random random(look_of((panel + panels_) % panels_));
      for (int i = 0; i < points_per_panel; ++i) {
        const SE3 world_from_camera = pose_at(panel + random.uniform()).inverse();
        const Vector3 ahead{0, random.uniform(-1, 1), RoundRoom::radius_m + random.uniform(-0.4, 0.4)};
        room.landmarks.points.push_back({{}, world_from_camera * ahead, random_descriptor(random)});
      }
    }
    return room.observe(pose_at(place));
  }

  RoundRoom room{1, 0, 0};
  std::function<int(int)> look_of = [](int panel) { return panel; };

 private:
  int panels_;
  double radius_m_;
};

}  // namespace plumbline
