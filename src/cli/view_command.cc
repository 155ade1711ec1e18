#include <fmt/format.h>

#include <thread>

#include "cli/commands.h"
#include "cli/console.h"
#include "cli/interrupt.h"
#include "cli/output_folder.h"
#include "cli/reconstruction_result.h"
#include "io/input_file.h"
#include "plumbline/error.h"
#include "viewer/page.h"

namespace plumbline {

void view_command(const std::filesystem::path& input, const ViewArguments& view,
                  const std::function<Options(Options)>& change_options, bool changes_options, bool with_scan,
                  int map) {
  require_viewer();
  const bool in_folder = is_folder(input);
  std::unique_ptr<ViewerServer> server;
  if (in_folder && !changes_options && is_present(input / page_name)) {
    server = serve_page(view, read_file(input / page_name));
  } else if (in_folder && !is_present(input / atlas_name)) {
    throw Error(fmt::format("{} holds no {}{}. Give the folder that a run wrote", input.string(), atlas_name,
                            changes_options ? " to build another map from" : " and no index.html"));
  } else {
    const RunResult result = result_of_atlas(in_folder ? input / atlas_name : input, map, change_options,
                                             {.scan = with_scan}, {}, [&] { server = serve_page(view, empty_page()); });
    put_run(server->store(), as_finished_run(result));
  }
  print_note("Ctrl-C ends it");
  while (!interrupted()) std::this_thread::sleep_for(std::chrono::milliseconds(50));
}

}  // namespace plumbline
