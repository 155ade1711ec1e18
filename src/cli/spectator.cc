#include "cli/spectator.h"

#include <fcntl.h>
#include <spawn.h>
#include <unistd.h>

#include <thread>

#include "cli/console.h"
#include "cli/interrupt.h"
#include "plumbline/error.h"
#include "viewer/page.h"

namespace plumbline {
namespace {

// If it fails, the user still has the address. In a group of its own, the browser outlives Ctrl-C.
void open_in_browser(std::string url) {
  // NOLINTNEXTLINE(concurrency-mt-unsafe): nothing changes the environment.
  if (std::getenv("DISPLAY") == nullptr && std::getenv("WAYLAND_DISPLAY") == nullptr) return;
  std::string program = "xdg-open";
  const std::array<char*, 3> arguments{program.data(), url.data(), nullptr};
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  for (const int stream : {0, 1, 2}) posix_spawn_file_actions_addopen(&files, stream, "/dev/null", O_RDWR, 0);
  posix_spawn_file_actions_addclosefrom_np(&files, 3);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
  pid_t child = 0;
  posix_spawnp(&child, program.c_str(), &files, &attributes, arguments.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
}

}  // namespace

std::unique_ptr<ViewerServer> serve_page(const ViewArguments& arguments, std::string page) {
  auto server = std::make_unique<ViewerServer>(arguments.address, std::move(page));
  print_note("viewer at " + server->url());
  if (arguments.opens_browser) open_in_browser(server->url());
  return server;
}

void require_viewer() {
  if (!has_viewer()) throw Error("this plumbline was built without the viewer. Install npm, and build it again");
}

std::string name_in_page(const std::filesystem::path& input) {
  const std::filesystem::path path = absolute(input).lexically_normal();
  return (path.has_filename() ? path : path.parent_path()).filename();
}

FinishedRun as_finished_run(const RunResult& result) {
  const auto address_of = [](const auto& optional) { return optional ? &*optional : nullptr; };
  FinishedRun run{.caption = result.caption,
                  .account = result.account,
                  .statistics = result.statistics,
                  .trajectory = result.trajectory,
                  .sparse_map = address_of(result.sparse_map),
                  .dense = address_of(result.dense),
                  .segments = address_of(result.segments),
                  .scan = address_of(result.scan),
                  .history = address_of(result.history),
                  .recalled = address_of(result.recalled)};
  (result.history ? run.account.warnings : run.caption.warnings) = result.without_folders(result.statistics.warnings);
  if (!result.history) return run;
  run.account.state = !result.failure.empty() ? RunState::failed
                      : result.interrupted    ? RunState::interrupted
                                              : RunState::finished;
  run.account.detail = result.without_folders(result.failure);
  run.account.frames = result.statistics.frames;
  run.account.tracked = result.statistics.tracked;
  run.account.median_ms = median_frame_ms(result.statistics);
  return run;
}

Spectator::Spectator(const std::optional<ViewArguments>& view) {
  if (!view) return;
  require_viewer();
  server_ = serve_page(*view, empty_page());
}

void Spectator::start(const LiveRun& run, const std::function<std::optional<DenseView>()>& dense) {
  account_ = run.account;
  without_folders_ = run.without_folders;
  if (server_) feed_.emplace(*server_, run, dense());
}

void Spectator::see(const Frame& frame, const Estimate& estimate, double milliseconds,
                    const std::function<std::future<Snapshot>()>& ask_for_snapshot) {
  ++account_.frames;
  account_.tracked += estimate.has_pose() ? 1 : 0;
  if (has_viewer()) history_.add(frame, estimate, milliseconds);
  if (feed_) feed_->update(frame, estimate, history_, ask_for_snapshot);
}

void Spectator::stop(RunResult& result) {
  feed_.reset();
  account_.dropped = result.dropped;
  account_.lapses = history_.lapses();
  account_.start_ns = history_.start_ns();
  result.account = account_;
  result.history = std::exchange(history_, {});
  show_step("finishing the map");
}

void Spectator::show_step(std::string_view step) {
  if (!server_ || step == account_.detail) return;
  account_.state = RunState::finishing;
  account_.detail = step;
  server_->store().put({ChunkKind::run}, encode_account(account_));
}

void Spectator::show_result(const RunResult& result) {
  if (!server_ || !server_->has_pages()) return;
  put_run(server_->store(), as_finished_run(result));
  wait_for_pages();
}

void Spectator::show_failure(std::string_view message) {
  feed_.reset();
  if (!server_) return;
  account_.state = RunState::failed;
  account_.detail = without_folders_(std::string(message));
  if (!history_.lapses().empty()) account_.lapses = history_.lapses();
  server_->store().put({ChunkKind::run}, encode_account(account_));
  wait_for_pages();
}

void Spectator::wait_for_pages() const {
  constexpr double silent_ms = 2000;
  const int signals = interruptions();
  const Stopwatch waited;
  for (bool has_said = false; server_->is_awaited() && interruptions() == signals;) {
    if (waited.elapsed_ms() > silent_ms && !std::exchange(has_said, true))
      print_note("waiting for the viewer's page to fetch the result. Ctrl-C ends that");
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
  }
}

}  // namespace plumbline
