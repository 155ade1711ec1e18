#include "cli/impatience_watch.h"

#include <fmt/format.h>

#include <chrono>
#include <condition_variable>
#include <cstdlib>
#include <mutex>

#include "cli/console.h"
#include "cli/interrupt.h"

namespace plumbline {
namespace {

constexpr std::chrono::milliseconds watch_interval{20};
// A terminal and a launcher often pass on one key press as two signals.
constexpr std::chrono::milliseconds same_press{300};

// False if the work has ended meanwhile.
bool sleep_unless_stopped(const std::stop_token& stop, std::chrono::milliseconds time) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any().wait_for(lock, stop, time, [] { return false; });
  return !stop.stop_requested();
}

bool wait_for_signal(const std::stop_token& stop, int signals_so_far) {
  while (interruptions() == signals_so_far) {
    if (!sleep_unless_stopped(stop, watch_interval)) return false;
  }
  return true;
}

}  // namespace

ImpatienceWatch::ImpatienceWatch(const std::filesystem::path& atlas)
    : thread_([atlas, signals = interruptions()](const std::stop_token& stop) {
        if (!wait_for_signal(stop, signals) || !sleep_unless_stopped(stop, same_press)) return;
        const int answered = interruptions();
        print_note("still finishing the map. Ctrl-C once more stops at once, and writes no results");
        if (!wait_for_signal(stop, answered)) return;
        const std::string rest =
            atlas.empty() ? "" : fmt::format(". `plumbline export {}` makes them from the map so far", atlas.string());
        print_note("error: stopped before the results were written" + rest);
        std::_Exit(1);
      }) {}

}  // namespace plumbline
