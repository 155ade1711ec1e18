// What only a run knows, and its atlas does not: how it went, frame by frame, and how it ended.
#pragma once

#include <filesystem>
#include <optional>
#include <span>

#include "viewer/chunk.h"
#include "viewer/frame_history.h"

namespace plumbline {

// An atlas on its own is `saved`.
enum class RunState { running, finishing, finished, interrupted, failed, saved };

struct RunAccount {
  std::string name;
  RunState state = RunState::running;
  std::string detail;             // The work in hand, or why it failed.
  std::size_t listed_frames = 0;  // Zero if nobody knows.
  int frames = 0;
  int tracked = 0;
  std::size_t dropped = 0;
  double median_ms = 0;  // For a frame, as in the report.
  std::vector<std::string> warnings;
  std::vector<Lapse> lapses;
  std::int64_t start_ns = 0;  // The page's times count from here.
};

// With given poses, all that happens to a frame is that it is fused.
inline double median_frame_ms(const Statistics& statistics) {
  return statistics.track.median_ms > 0 ? statistics.track.median_ms : statistics.integrate.median_ms;
}

// With its trajectory, recall_run() knows it again.
std::string encode_account(const RunAccount& account, const Trajectory& trajectory = {});

// The chunks that a run wrote into its page about itself.
struct RecalledRun {
  std::int64_t start_ns = 0;
  std::string account;
  std::vector<std::pair<ChunkKey, std::string>> frames;  // Samples and pictures.
};

// None unless the page is whole, and is that of the run which found this trajectory.
std::optional<RecalledRun> recall_run(const std::filesystem::path& page, const Trajectory& trajectory);

// Pages get passed around, so they name files, but not the folders that these lie in.
class PathHider {
 public:
  explicit PathHider(std::span<const std::filesystem::path> paths = {});

  [[nodiscard]] std::string operator()(std::string text) const;
  [[nodiscard]] std::vector<std::string> operator()(std::vector<std::string> texts) const;

 private:
  std::vector<std::string> folders_;  // The longest first, each with its last slash.
};

}  // namespace plumbline
