#include "dense/ray_cast.h"

#include <fmt/format.h>

#include <limits>

#include "plumbline/error.h"

namespace plumbline {

RayCast cast_ray(const std::function<Occupancy(const Vector3&)>& occupancy_at, double voxel_m, const Vector3& origin,
                 const Vector3& direction, double length_m) {
  const double max_length_m = 0x1p20 * voxel_m;
  if (!origin.allFinite() || !std::isnormal(direction.norm()))
    throw Error("A ray needs a finite origin, and a finite direction that is not zero.");
  if (!(length_m >= 0 && length_m <= max_length_m))
    throw Error(fmt::format("A ray's length is {:g} m. Give one from 0 to {:g} m.", length_m, max_length_m));

  const Eigen::Array3d unit = direction.normalized(), start = origin / voxel_m;
  const Eigen::Array3d between_faces_m = voxel_m / unit.abs();
  Eigen::Array3d voxel = start.floor();
  Eigen::Array3d next_face_m = (unit > 0).select(voxel + 1 - start, start - voxel) * between_faces_m;
  next_face_m = (unit != 0).select(next_face_m, std::numeric_limits<double>::infinity());
  RayCast result{.free_m = length_m};
  for (double travelled_m = 0; travelled_m <= length_m;) {
    const Occupancy state = occupancy_at((voxel + 0.5) * voxel_m);
    if (state != Occupancy::free) result.free_m = std::min(result.free_m, travelled_m);
    if (state == Occupancy::occupied) {
      result.hit_m = travelled_m;
      break;
    }
    int axis = 0;
    travelled_m = next_face_m.minCoeff(&axis);
    next_face_m[axis] += between_faces_m[axis];
    voxel[axis] += unit[axis] > 0 ? 1 : -1;
  }
  return result;
}

}  // namespace plumbline
