#pragma once

#include <optional>

#include "cli/run_result.h"
#include "viewer/live_feed.h"

namespace plumbline {

struct ViewArguments {
  ServerAddress address;
  bool opens_browser = true;
};

// Starts to serve a page, says where, and opens it in a browser if there is a desktop.
std::unique_ptr<ViewerServer> serve_page(const ViewArguments& arguments, std::string page);

// Throws in a build without the viewer.
void require_viewer();

// The last part of the path alone, since pages get passed around.
std::string name_in_page(const std::filesystem::path& input);

// Refers to the result.
FinishedRun as_finished_run(const RunResult& result);

// Watches a run for its page, and with `view` shows it live.
class Spectator {
 public:
  explicit Spectator(const std::optional<ViewArguments>& view);

  // The map is asked for only if it is to be shown live.
  void start(const LiveRun& run, const std::function<std::optional<DenseView>()>& dense);
  void see(const Frame& frame, const Estimate& estimate, double milliseconds,
           const std::function<std::future<Snapshot>()>& ask_for_snapshot);
  // The frames have ended. Gives the result its history.
  void stop(RunResult& result);
  void show_step(std::string_view step);

  // Both wait until every open page has it, or until Ctrl-C.
  void show_result(const RunResult& result);
  void show_failure(std::string_view message);

 private:
  void wait_for_pages() const;

  FrameHistory history_;
  RunAccount account_;
  PathHider without_folders_;
  std::unique_ptr<ViewerServer> server_;
  std::optional<LiveFeed> feed_;
};

}  // namespace plumbline
