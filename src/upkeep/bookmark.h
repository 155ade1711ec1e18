#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "sparse/atlas.h"

namespace plumbline {

// A small file that says where the camera last was, for the next run to start from. The pose is relative to a keyframe,
// so it holds through later adjustments, visits and changes of the world frame.
class Bookmark {
 public:
  // Reads the file if it is there. Throws an Error if it is another kind of file, or cannot be written.
  explicit Bookmark(std::filesystem::path file);

  // Where the file's last run stopped, if that was in this atlas.
  std::optional<AnchoredPose> find_in(const Atlas& atlas);

  void note(std::int64_t time_ns, const AnchoredPose& pose) { latest_ = {time_ns, pose}; }
  // Whether enough time has passed since the last write.
  [[nodiscard]] bool is_due() const;
  // Unless the camera is about where the file says. A failure gives a warning, and costs nothing else.
  void write(const Atlas& atlas);

  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  struct Mark {
    AnchoredPose pose;
    std::int64_t anchor_time_ns;  // It tells that keyframe from one of another atlas.
  };

  std::filesystem::path file_;
  std::optional<Mark> mark_;  // What the file holds.
  std::optional<FramePose> latest_;
  std::optional<std::int64_t> written_ns_;
  bool has_failed_ = false;
  std::vector<std::string> warnings_;
};

}  // namespace plumbline
