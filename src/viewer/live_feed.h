#pragma once

#include <deque>
#include <future>

#include "base/timing.h"
#include "plumbline/dense_mapper.h"
#include "plumbline/dense_overview.h"
#include "system/worker.h"
#include "viewer/dense_chunks.h"
#include "viewer/scene.h"
#include "viewer/server.h"

namespace plumbline {

struct LiveRun {
  Rig rig;
  Options options;
  Caption caption;
  RunAccount account;
  PathHider without_folders;
};

// Keeps a server's scene up to date while a run goes on. It works on threads of its own, skips what it is too busy
// for, and does nothing while no page is watching.
//
// Snapshots show the largest map. While the camera is in another, the feed draws its path itself, and if the run makes
// no dense map, also its surfaces.
class LiveFeed {
 public:
  LiveFeed(ViewerServer& server, LiveRun run, std::optional<DenseView> dense);

  // After each frame, on the tracking thread. The frame has to own its pixels.
  void update(const Frame& frame, const Estimate& estimate, const FrameHistory& history,
              const std::function<std::future<Snapshot>()>& ask_for_snapshot);

 private:
  // What was tracked since the last loss, and since the last frame that is known to lie in the largest map.
  struct Stretch {
    Trajectory frames;
    Trajectory keyframes;
    std::deque<std::pair<Frame, Pose>> unfused;

    void add(const Frame& frame, const Estimate& estimate);
    void forget_until(std::int64_t time_ns);
  };

  void take_snapshot(Snapshot snapshot, const FrameHistory& history);
  void publish_largest_map(Snapshot snapshot, std::int64_t start_ns);
  void publish_other_map(const Snapshot& snapshot, Stretch stretch, std::int64_t start_ns);
  void show_dense(std::optional<DenseView> dense);
  void publish_dense();

  ViewerServer& server_;
  const LiveRun run_;
  Stopwatch clock_;
  double next_frame_ms_ = 0;
  double next_map_ms_ = 0;
  std::size_t samples_sent_ = 0;
  Stretch stretch_;
  std::int64_t asked_at_ns_ = 0;
  std::future<Snapshot> snapshot_;
  std::future<void> frame_job_;
  std::future<void> map_job_;

  // These belong to the workers.
  const bool has_dense_map_;
  std::optional<DenseView> shown_dense_;
  std::optional<DenseOverview> overview_;  // Of that.
  PatchFeed patches_;
  std::optional<std::int64_t> other_map_start_ns_;
  std::optional<DenseMapper> other_mapper_;
  Extent extent_;
  int maps_published_ = 0;
  std::vector<FrameSample> samples_;

  // The map can keep its thread waiting for long, and the image should move on meanwhile.
  Worker frame_worker_{true, 1};
  Worker map_worker_{true, 1};
};

}  // namespace plumbline
