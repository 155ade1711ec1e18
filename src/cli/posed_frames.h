#pragma once

#include <memory>

#include "plumbline/frame.h"
#include "plumbline/scan.h"
#include "scan/shot.h"
#include "store/atlas_file.h"
#include "system/masked_depth.h"

namespace plumbline {

// A run with given poses has no atlas. For its scan and its COLMAP model, the frames that show something new wait in a
// temporary one. The functions are those of Reconstruction.
class PosedFrames {
 public:
  PosedFrames(const Rig& rig, const Options& options);

  void add(const Frame& frame, const Pose& world_from_camera);

  void on_progress(ProgressReport progress) { progress_ = std::move(progress); }
  [[nodiscard]] Scan scan() const;
  void write_colmap(const std::filesystem::path& folder) const;

 private:
  Options options_;
  std::optional<MaskedDepth> depth_;  // Only if the rig has a mask.
  std::unique_ptr<AtlasFile> file_;
  std::vector<PosedShot> shots_;
  ProgressReport progress_;
};

}  // namespace plumbline
