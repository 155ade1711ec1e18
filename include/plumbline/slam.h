#pragma once

#include <filesystem>
#include <future>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "plumbline/dense_view.h"
#include "plumbline/frame.h"
#include "plumbline/options.h"
#include "plumbline/results.h"
#include "plumbline/rig.h"
#include "plumbline/upkeep.h"

namespace plumbline {

/// Where a map comes from and where it goes.
struct MapFiles {
  std::filesystem::path load;    ///< An atlas to continue. It is only read.
  bool localize_only = false;    ///< Find the camera in that atlas, and add nothing to it.
  std::filesystem::path record;  ///< An atlas to keep up to date, so that a crash loses only the last seconds.
  /// A small file that is kept up to date with where the camera is. If it is there at the start, its pose in the loaded
  /// atlas is the initial pose.
  std::filesystem::path resume;
};

/// Tracks a camera and maps what it sees. Mapping runs on threads of its own. Unless Options::realtime is set, the same
/// frames give the same results at any thread count.
///
/// Several threads may use one object. In real time, a thread that saves or reads the map does not hold up track().
class Slam {
 public:
  explicit Slam(const Rig& rig, const Options& options = {}, const MapFiles& files = {});
  ~Slam();
  Slam(Slam&&) noexcept;
  Slam& operator=(Slam&&) noexcept;

  /// Places the next frame. Throws, and changes nothing, if the frame does not fit the rig or is not newer than the
  /// one before.
  Estimate track(const Frame& frame);

  /// Takes IMU samples ahead of the next frame, which need not bring them again, and gives the pose at the newest. Its
  /// state is `inertial` if there is one, and its time is on the camera's clock. It never waits for mapping.
  Estimate propagate(std::span<const ImuSample> samples);

  /// Says where the next frame is in one of the loaded maps, to about 0.5 m and 15°, at any time. The camera is then
  /// found by the map's shape, also from a side that it was not mapped from. A wrong pose only gives a warning.
  void set_initial_pose(const Pose& world_from_camera, int map = 0);

  /// Ends the recording: runs the final optimisation and completes the dense map. No frame may follow.
  void finish();

  // These two return at once, and any thread may wait for their results. Tracking can go on meanwhile.

  /// The map after all frames so far.
  [[nodiscard]] std::future<Snapshot> snapshot() const;
  /// A keyframe's compressed images, for a DenseMapper in another process. It takes one of SparseMap::keyframe_ids, and
  /// gives no bytes for a keyframe that has been dropped since.
  [[nodiscard]] std::future<std::string> pack_keyframe(int id) const;

  // The rest may be called at any time, and wait for mapping to catch up.

  /// The frames tracked in one map, at the best estimate so far. Maps are numbered from the largest, 0, up to
  /// Statistics::maps. A map's world frame is its first camera's. With an IMU it has z up and x where that camera
  /// faced, and with a base it is the first base's.
  [[nodiscard]] Trajectory trajectory(int map = 0) const;
  /// Of the largest map.
  [[nodiscard]] SparseMap sparse_map() const;
  /// Of the map that the camera is in, and after finish() of the largest. Fusion starts with the first such call.
  [[nodiscard]] Cloud cloud() const;
  /// The view then follows the dense map as it grows, and waits for no keyframe.
  [[nodiscard]] DenseView dense() const;
  [[nodiscard]] Statistics statistics() const;
  /// The named places of the loaded atlas, where they are now.
  [[nodiscard]] std::vector<Place> places() const;

  /// plan_from_world of the largest map's floor plan, which the atlas keeps, so that goals on the plan stay put. If it
  /// has none yet, one is fitted to the dense map now, as finish() does too. None until a floor has been seen.
  [[nodiscard]] std::optional<Pose> plan_frame() const;
  /// Keeps a frame of the caller's instead, which has to have z up. Throws if there is no map yet.
  void set_plan_frame(const Pose& plan_from_world);

  /// The segments of cloud(), in the order of their ids. Empty, like the next two, unless Options::segmentation is
  /// enabled.
  [[nodiscard]] std::vector<MapSegment> segments() const;
  /// Also takes one of a segment's merged_ids.
  [[nodiscard]] Cloud segment_points(Label id) const;
  /// Of a keyframe, by its index in SparseMap::keyframes, with the labels that the map has now.
  [[nodiscard]] LabelImage label_image(int keyframe) const;

  /// Writes the whole state as an atlas.
  void save(const std::filesystem::path& file) const;

 private:
  class Pipeline;
  std::unique_ptr<Pipeline> pipeline_;
};

}  // namespace plumbline
