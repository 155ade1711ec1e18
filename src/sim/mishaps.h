// What goes wrong on a robot. The rig that a simulator hands out says nothing of it.
#pragma once

#include <optional>
#include <string_view>

#include "sim/renderer.h"

namespace plumbline {

struct Mishaps {
  // Frames from the first up to the last, without it.
  struct Span {
    int first = 0;
    int last = 0;

    [[nodiscard]] bool has(int index) const { return index >= first && index < last; }
  };

  struct Wheels {
    Span slip;  // They spin this much faster than the base goes.
    double slip_m_s = 0;
    Span silent;
    std::optional<int> reset_frame;  // To zero.
    double late_s = 0;               // The stamps.
    double units_per_m = 1;
  };

  double body_share = 0;  // Of the rows, at the bottom: a part of the robot.
  Span passer_by;         // It crosses the view, as wide as this share of it.
  double passer_by_share = 0.5;
  Span dark;
  Span frozen_image;  // The frame before is delivered again and again.
  Span frozen_depth;  // Or the right image.
  Span late_right;    // By a frame.
  Span false_turn;
  Vector3 false_turn_rad_s = Vector3::Zero();

  double readout_s = 0;
  double imu_late_s = 0;                   // Its stamps.
  Vector3 imu_turn_rad = Vector3::Zero();  // Both about the camera's axes, as in FoundCalibration.
  Vector3 right_turn_rad = Vector3::Zero();
  Wheels wheels;

  // Gives one kind a random strength, place and time. Throws an Error that lists the kinds if there is no such one.
  void add(std::string_view kind, int frames, std::uint64_t seed);

  // The things that move with the camera, or before it.
  [[nodiscard]] std::vector<Solid> solids_at(int index, const Camera& camera, const SE3& world_from_camera) const;

  // A passer-by has this object id, and the body the next.
  static constexpr std::uint16_t passer_by_object = 60000;
};

// Makes a rendering look as if each row had been taken at its own time. The function takes that time, from −½ to ½, and
// gives the pose of the rendering's camera from the camera of that row.
Rendering roll_shutter(const Rendering& rendering, const Camera& camera,
                       const std::function<SE3(double row_time)>& middle_from_row);

}  // namespace plumbline
