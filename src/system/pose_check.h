// Holds given poses against the depth images: with the right poses, a surface is in the same place in each.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "base/image.h"
#include "geometry/camera.h"
#include "geometry/se3.h"

namespace plumbline {

// A way in which other tools write poses.
struct PoseConvention {
  const char* finding;  // Follows "the poses seem to".
  Pose (*world_from_camera)(Pose given);
};

class PoseCheck {
 public:
  explicit PoseCheck(const Camera& camera) : lens_(camera) {}

  // Whether the camera has moved enough since the last frame that was added, and more evidence is needed.
  [[nodiscard]] bool wants(const Pose& given) const;
  void add(const DepthImage& depth, const Pose& given);

  // The convention in which the depth images agree far better than with the poses as they are. Null if there is none.
  [[nodiscard]] const PoseConvention* verdict() const;

 private:
  static constexpr std::size_t conventions = 4;

  Lens lens_;
  std::optional<Pose> last_pose_;
  std::vector<Vector3> last_points_;
  int pairs_ = 0;
  double compared_points_ = 0;
  std::array<double, conventions> agreeing_points_{};
};

}  // namespace plumbline
