// The program: how a command's outcome becomes an exit status.
#if __has_include(<malloc.h>)
#include <malloc.h>
#endif

#include "cli/console.h"
#include "cli/interrupt.h"
#include "cli/program/syntax.h"
#include "plumbline/error.h"

namespace plumbline {
namespace {

enum ExitStatus { done = 0, failed = 1, bad_input = 2 };

// Every frame allocates and frees a few megabytes. By default glibc hands them back to the system each time, and the
// page faults that follow cost about as much as decoding the images.
void keep_freed_memory() {
#ifdef M_TRIM_THRESHOLD
  mallopt(M_MMAP_THRESHOLD, 4 << 20);   // NOLINT(concurrency-mt-unsafe): no other thread exists yet.
  mallopt(M_TRIM_THRESHOLD, 16 << 20);  // NOLINT(concurrency-mt-unsafe)
#endif
}

ExitStatus execute(int argc, char** argv) {
  CLI::App app("Real-time SLAM with points, lines and dense maps.", "plumbline");
  app.set_version_flag("--version", "plumbline " PLUMBLINE_VERSION);
  app.require_subcommand(0, 1);
  add_mapping_commands(app);
  add_tool_commands(app);
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    app.exit(request);
    return done;
  } catch (const CLI::ParseError& error) {
    const std::string command = app.get_subcommands().empty() ? "" : app.get_subcommands()[0]->get_name() + ' ';
    throw Error(std::string(error.what()) + ". See `plumbline " + command + "--help`");
  }
  if (!app.get_subcommands().empty()) return done;
  print_note(app.help());
  return bad_input;
}

}  // namespace
}  // namespace plumbline

int main(int argc, char** argv) {
  using namespace plumbline;
  keep_freed_memory();
  catch_signals();
  try {
    return execute(argc, argv);
  } catch (const Error& error) {
    print_note(std::string("error: ") + error.what());
    return error.kind() == Error::Kind::bad_input ? bad_input : failed;
  } catch (const std::bad_alloc&) {
    print_note("error: out of memory. A larger --voxel needs less");
  } catch (const std::exception& error) {
    print_note(std::string("error: ") + error.what());
  }
  return failed;
}
