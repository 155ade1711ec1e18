#include <fmt/format.h>

#include "cli/commands.h"
#include "cli/console.h"
#include "cli/output_folder.h"
#include "cli/reconstruction_result.h"
#include "plumbline/error.h"

namespace plumbline {

void export_command(const std::filesystem::path& atlas_file, const std::filesystem::path& output,
                    const std::function<Options(Options)>& change_options, const Models& models, int map) {
  RunResult result =
      result_of_atlas(atlas_file, map, change_options, models, output, [&] { prepare_output_folder(output, models); });
  print_result(fmt::format("Results in {}: {}\n", output.string(), fmt::join(write_export(output, result), ", ")));
  if (const std::string failure = dense_map_failure(result); !failure.empty())
    throw Error(failure, Error::Kind::failed);
}

}  // namespace plumbline
