#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "cli/frame_table.h"
#include "cli/label_folder.h"
#include "plumbline/dense_view.h"
#include "plumbline/results.h"
#include "viewer/scene.h"

namespace plumbline {

// All that `run` and `export` write, and that `view` shows. What was not computed is absent, and gets no file.
struct RunResult {
  Trajectory trajectory;
  std::vector<Trajectory> other_trajectories;            // Of map 1, 2 and so on. An empty one gets no file.
  std::map<std::size_t, Trajectory> visit_trajectories;  // Likewise, by the visit's number.
  std::optional<Trajectory> live_trajectory;
  std::optional<Pose> body_from_camera;  // If an IMU has made the map upright.
  std::optional<Base> base;
  std::optional<SparseMap> sparse_map;
  std::optional<DenseView> dense;
  std::optional<std::vector<MapSegment>> segments;
  std::unique_ptr<LabelFolder> labels;
  std::optional<Scan> scan;
  std::unique_ptr<StagingFolder> colmap;
  std::unique_ptr<FrameTable> frame_table;
  std::optional<Rig> found_rig;
  Statistics statistics;
  std::size_t dropped = 0;
  bool interrupted = false;
  std::string failure;  // Why the run counts as failed, although it has results.

  // For the page.
  Caption caption;
  PathHider without_folders;
  RunAccount account;
  std::optional<FrameHistory> history;
  std::optional<RecalledRun> recalled;
};

}  // namespace plumbline
