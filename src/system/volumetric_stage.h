#pragma once

#include <atomic>
#include <functional>
#include <memory>

#include <set>
#include "sparse/results.h"
#include "system/change_watch.h"
#include "system/dense_builder.h"
#include "system/front_end.h"
#include "system/worker.h"

namespace plumbline {

// What happens to keyframes after mapping: they go through a FIFO to the atlas file, and from there through another to
// the dense map. Call it from one thread.
//
// The dense map shows the map that the camera is in, and after finish() the largest. finish() fuses it anew anyway, so
// nothing is fused before that until somebody asks for the map.
class VolumetricStage {
 public:
  // `loaded_frames` are those of the file's latest visit, if the atlas has let go of them and the file keeps no others.
  VolumetricStage(std::unique_ptr<AtlasFile> file, const Options& options, std::vector<FramePose> loaded_frames = {});
  ~VolumetricStage();

  void store(KeyframeId id, PendingImages images);
  void checkpoint(const Atlas& atlas);

  // For each tracked frame.
  void follow(const Atlas& atlas, const AnchoredPose& pose);
  void fuse(const Atlas& atlas, KeyframeId id);
  // Of the frame that was followed last. Returns whether the next look should bring its images.
  bool inspect(const Atlas& atlas, Look look);
  // After a loop, or an adjustment of more than the last keyframes.
  void correct(const Atlas& atlas);
  // From now on the dense map is just what the keyframes and glimpses of the largest map give.
  void finish(const Atlas& atlas);

  // Of the largest map. If it has none, and the dense map shows it and its floor, one is fitted now.
  std::optional<SE3> settle_plan_frame(Atlas& atlas);
  void keep_plan_frame(Atlas& atlas, const SE3& plan_from_world);

  // Keeps the promise once the keyframe's images are in the file.
  void pack(View keyframe, std::promise<std::string> promise);

  // Runs a job on the dense map, once that has caught up with the atlas.
  template <class Job>
  auto with_dense_map(const Atlas& atlas, Job job) {
    wake(atlas);
    return with_builder([&, upright = is_upright(atlas, shown_map_)](DenseBuilder& builder) {
      builder.set_upright(upright);
      return job(builder);
    });
  }

  // Runs a job on the file, once all that was stored is in it.
  template <class Job>
  auto with_file(Job job) {
    return storage_worker_.run([&] { return job(std::as_const(*file_)); });
  }

  template <class Job>
  auto with_builder(Job job) {
    storage_worker_.run([] {});
    return dense_worker_.run([&] { return job(builder_); });
  }

 private:
  [[nodiscard]] bool is_fusing() const { return is_awake_ && options_.dense.method != DenseMethod::none; }
  void wake(const Atlas& atlas);
  void show(const Atlas& atlas, MapId map);
  void switch_to(const Atlas& atlas, MapId map);
  void rebuild(const Atlas& atlas, MapId map);
  std::vector<DenseKeyframe> take_all(const Atlas& atlas, MapId map);
  void take_changes(const Atlas& atlas);
  void post_surroundings(const Atlas& atlas);
  void post_dense(std::function<void()> job);

  Options options_;
  std::unique_ptr<AtlasFile> file_;
  DenseBuilder builder_;
  ChangeWatch watch_;
  std::vector<FramePose> loaded_frames_;
  AnchoredPose last_pose_;
  MapId shown_map_ = MapId::none;
  std::set<KeyframeId> shown_;    // Those that the builder has been given.
  std::set<KeyframeId> touched_;  // They may have moved since.
  Vector3 here_ = Vector3::Zero();
  ChangeNumber seen_ = 0;
  int frames_ = 0;
  bool is_awake_ = false;
  bool is_finished_ = false;
  std::atomic<bool> is_ending_ = false;
  Worker dense_worker_;
  Worker storage_worker_;
};

}  // namespace plumbline
