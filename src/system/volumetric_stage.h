#pragma once

#include <atomic>
#include <functional>
#include <memory>

#include "sparse/results.h"
#include "system/dense_builder.h"
#include "system/front_end.h"
#include "system/worker.h"

namespace plumbline {

// What happens to keyframes after mapping: they go through a FIFO to the atlas file, and from there through another to
// the dense map. Call it from one thread.
class VolumetricStage {
 public:
  VolumetricStage(std::unique_ptr<AtlasFile> file, const Options& options);
  ~VolumetricStage();

  void store(KeyframeId id, PendingImages images);
  void checkpoint(const Atlas& atlas);

  // The dense map shows the largest map. A keyframe of another waits until that one is larger, or has joined.
  void fuse(const Atlas& atlas, KeyframeId id);

  // In the background, after the keyframes have moved.
  void rebuild(const Atlas& atlas);

  // Keeps the promise once the keyframe's images are in the file.
  void pack(View keyframe, std::promise<std::string> promise);

  // Runs a job on the dense map, once that has caught up with the atlas.
  template <class Job>
  auto with_dense_map(const Atlas& atlas, Job job) {
    follow_largest_map(atlas);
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
  void follow_largest_map(const Atlas& atlas);
  void post_dense(std::function<void()> job);

  Options options_;
  std::unique_ptr<AtlasFile> file_;
  DenseBuilder builder_;
  MapId shown_map_ = MapId::none;
  std::atomic<int> rebuilds_ = 0;
  Worker dense_worker_;
  Worker storage_worker_;
};

}  // namespace plumbline
