#include "cli/interrupt.h"

#include <atomic>
#include <csignal>

namespace plumbline {
namespace {

std::atomic<int> stop_requests = 0;

}  // namespace

void catch_signals() {
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    struct sigaction action{};
    sigaction(signal, nullptr, &action);
    if (signal == SIGHUP && action.sa_handler == SIG_IGN) continue;  // Started by nohup.
    action.sa_handler = [](int) { ++stop_requests; };
    action.sa_flags = SA_RESTART;
    sigaction(signal, &action, nullptr);
  }
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
}

bool interrupted() { return stop_requests > 0; }
int interruptions() { return stop_requests; }

}  // namespace plumbline
