// What a calibration that is estimated does to the measurements of one view.
//
// A rolling shutter takes its rows one after another. To *unroll* a measurement is to move it to where it would have
// been at the time of the middle row. That takes the *sweep*: the twist of camera_from_world from the top row's time to
// the bottom one's, which is velocity × readout time.
//
// A right camera that has turned about the vertical adds nearly the same to every disparity.
#pragma once

#include "features/surface.h"
#include "optimize/terms.h"

namespace plumbline {

struct Correction {
  Vector6 sweep = Vector6::Zero();
  double right_yaw_rad = 0;  // About the axis that is square to the baseline and to the optical axis.

  [[nodiscard]] bool is_none() const { return right_yaw_rad == 0 && sweep.isZero(0); }
  Correction operator+(const Correction& other) const {
    return {sweep + other.sweep, right_yaw_rad + other.right_yaw_rad};
  }
  Correction operator-(const Correction& other) const {
    return {sweep - other.sweep, right_yaw_rad - other.right_yaw_rad};
  }
};

// From −½ at the top of the image to ½ at its bottom.
double row_time_of(const Lens& lens, const Vector2& ideal_pixel);

// How a point in the camera's frame moves with a twist of camera_from_world.
inline Vector3 moved_by(const Vector6& twist, const Vector3& point) {
  return twist.head<3>().cross(point) + twist.tail<3>();
}

// What each radian of the right camera's yaw adds to the inverse of the depth that is measured for a point.
double inverse_depth_per_yaw(const ErrorModel& model, const Vector3& point);

// Where the camera's rows catch a point. It is the inverse of unrolling.
Vector3 rolled(const Lens& lens, const Vector6& sweep, const Vector3& point);

// Of a point that was seen there. Only a measured depth takes the right camera's part.
Vector3 corrected(const ErrorModel& model, const Correction& correction, Vector3 seen, bool is_depth_measured);

// The stand-in serves where the depth is missing.
Vector2 correct_pixel(const ErrorModel& model, const Correction& correction, const Vector2& pixel, float& depth_m,
                      double stand_in_depth_m);

// These take a measurement or a feature.
template <class Point>
  requires requires(Point point) { point.pixel; }
void correct(const ErrorModel& model, const Correction& correction, double stand_in_depth_m, Point& point) {
  if (correction.is_none()) return;
  point.pixel = correct_pixel(model, correction, point.pixel.template cast<double>(), point.depth_m, stand_in_depth_m)
                    .template cast<float>();
}

template <class Line>
  requires requires(Line line) { line.pixels; }
void correct(const ErrorModel& model, const Correction& correction, double stand_in_depth_m, Line& line) {
  if (correction.is_none()) return;
  line.pixels.start = correct_pixel(model, correction, line.pixels.start, line.start_depth_m, stand_in_depth_m);
  line.pixels.end = correct_pixel(model, correction, line.pixels.end, line.end_depth_m, stand_in_depth_m);
}

void unroll(const Vector6& sweep, Surface& surface);

}  // namespace plumbline
