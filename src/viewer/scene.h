// A run as chunks.
#pragma once

#include <limits>
#include <optional>
#include <span>

#include "plumbline/dense_view.h"
#include "plumbline/rig.h"
#include "plumbline/scan.h"
#include "plumbline/upkeep.h"
#include "viewer/run_chunks.h"

namespace plumbline {

// What the page needs to know of a map besides its content.
struct Caption {
  Camera camera;
  bool is_segmented = false;
  std::vector<std::string> warnings;  // Besides those of the run.
  std::vector<Place> places;
};

// All of a run that has ended. Any pointer may be null.
struct FinishedRun {
  Caption caption;
  RunAccount account;
  const Statistics& statistics;
  const Trajectory& trajectory;
  const SparseMap* sparse_map = nullptr;
  const DenseView* dense = nullptr;
  const std::vector<MapSegment>* segments = nullptr;
  const Scan* scan = nullptr;
  const FrameHistory* history = nullptr;
  const RecalledRun* recalled = nullptr;  // It takes the place of the account and the history.
};

constexpr std::size_t no_limit = std::numeric_limits<std::size_t>::max();

// Replaces all chunks, the account last. A limit has to be at least 14 MB. Without one, the dense map still keeps
// to what the memory budget allows.
void put_run(ChunkSink& sink, const FinishedRun& run, std::size_t max_bytes = no_limit);

// The map that the camera is in, while a run goes on.
struct LiveMap {
  Trajectory trajectory;
  SparseMap sparse_map;
  Statistics statistics;  // With the counts of this map alone.
  bool is_largest = true;
  double voxel_m = 0;
};

// Times count from start_ns.
void put_live_map(ChunkSink& sink, const LiveMap& map, const Caption& caption, std::int64_t start_ns);
// Those before the first new one have been put already.
void put_samples(ChunkSink& sink, std::span<const FrameSample> samples, std::size_t first_new);

// With the keyframes, points and lines of this map alone.
Statistics counts_of(const SparseMap& map, Statistics statistics);

}  // namespace plumbline
