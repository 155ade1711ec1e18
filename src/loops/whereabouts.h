#pragma once

#include <map>
#include <optional>

#include "sparse/atlas.h"

namespace plumbline {

// Where the camera can have got to while it was lost. That tells two places apart that look the same.
class Whereabouts {
 public:
  // Each frame, in order.
  void note_tracked(const Atlas& atlas, std::int64_t time_ns, const AnchoredPose& pose);
  void note_lost(std::int64_t time_ns) { now_ns_ = time_ns; }

  // Whether the next frame could be taken near this keyframe. Of another map nothing is known, so there it could.
  [[nodiscard]] bool could_be_near(const Atlas& atlas, KeyframeId id) const;

  // Whether a keyframe could stand at this pose in another map, given where the camera was when its own map began. A
  // place that goes on being recognised is believed in the end, since a recording may have been cut.
  [[nodiscard]] bool allows_merge(const Atlas& atlas, KeyframeId id, const AnchoredPose& recognised);

 private:
  struct Gap {
    AnchoredPose before;
    AnchoredPose after;  // In the map that began then.
    double reach_m;
    int refusals = 0;
  };

  [[nodiscard]] double reach_m(const Atlas& atlas, std::int64_t time_ns) const;

  std::optional<FramePose> last_;
  std::int64_t now_ns_ = 0;
  double speed_m_s_ = 0;
  std::map<MapId, Gap> gaps_;
  mutable std::map<KeyframeId, double> paths_from_last_m_;  // Found when first needed.
};

}  // namespace plumbline
