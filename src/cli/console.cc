#include "cli/console.h"

#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <cerrno>
#include <cmath>
#include <cstdio>
#include <system_error>

#include "plumbline/error.h"

namespace plumbline {
namespace {

constexpr double redraw_interval_ms = 100;
constexpr double log_interval_ms = 5000;
constexpr std::size_t bar_width = 20;

std::size_t terminal_width() {
  winsize size{};
  return ::ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

// Names come from files, and a terminal would obey the control characters in them. The escapes are JSON's.
std::string printable(std::string_view text) {
  std::string shown;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const auto byte = [&](std::size_t at) { return at < text.size() ? static_cast<unsigned char>(text[at]) : 0; };
    const bool is_wide_control = byte(i) == 0xC2 && byte(i + 1) >= 0x80 && byte(i + 1) < 0xA0;  // U+0080 to U+009F.
    if (is_wide_control || byte(i) == 0x7F || (byte(i) < ' ' && text[i] != '\n' && text[i] != '\t')) {
      shown += fmt::format("\\u{:04x}", byte(is_wide_control ? ++i : i));
    } else {
      shown += text[i];
    }
  }
  return shown;
}

}  // namespace

void print_result(std::string_view result) {
  const std::string text = printable(result);
  if (std::fwrite(text.data(), 1, text.size(), stdout) == text.size() && std::fflush(stdout) == 0) return;
  if (errno == EPIPE) return;
  throw Error("cannot write to standard output: " + std::generic_category().message(errno), Error::Kind::failed);
}

void print_note(std::string_view line) { std::fputs((printable(line) + '\n').c_str(), stderr); }

void print_warnings(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings) print_note("warning: " + warning);
}

Progress::Progress(std::string activity) : activity_(std::move(activity)), on_terminal_(::isatty(STDERR_FILENO) != 0) {}

Progress::~Progress() {
  if (on_terminal_ && next_update_ms_ > 0) std::fputs("\n", stderr);
}

void Progress::update(std::size_t done, std::size_t total, std::string_view state) {
  const double elapsed_ms = clock_.elapsed_ms();
  if (done == 0 || (elapsed_ms < next_update_ms_ && done != total)) return;
  next_update_ms_ = elapsed_ms + (on_terminal_ ? redraw_interval_ms : log_interval_ms);

  std::string status = total > 0 ? fmt::format("{}/{} frames", done, total) : fmt::format("{} frames", done);
  if (done > 1) {
    const double rate_hz = 1000 * static_cast<double>(done) / elapsed_ms;
    status += fmt::format(", {:.1f}/s", rate_hz);
    if (total > 0) {
      const long left_s = std::lround(static_cast<double>(total - done) / rate_hz);
      status += fmt::format(", {}:{:02} left", left_s / 60, left_s % 60);
    }
  }
  if (!state.empty()) status += fmt::format(", {}", state);
  if (!on_terminal_) return print_note(fmt::format("{}: {}", activity_, status));

  // A line that wraps cannot be redrawn.
  const std::string bar(total > 0 ? bar_width * done / total : 0, '#');
  const std::string line = fmt::format("{} [{:.<{}}] {}", activity_, bar, bar_width, status);
  std::fputs(fmt::format("\r{}\x1B[K", line.substr(0, terminal_width() - 1)).c_str(), stderr);
}

}  // namespace plumbline
