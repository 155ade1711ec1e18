#include "cli/reconstruction_result.h"

#include "cli/console.h"
#include "cli/output_folder.h"
#include "cli/spectator.h"
#include "cli/step_progress.h"
#include "io/input_file.h"

namespace plumbline {

RunResult result_of_atlas(const std::filesystem::path& atlas_file, int map,
                          const std::function<Options(Options)>& change_options, const Models& wanted,
                          const std::filesystem::path& output, const std::function<void()>& before_work) {
  const Options options = change_options(Reconstruction::stored_options(atlas_file));
  Reconstruction reconstruction(atlas_file, options);
  reconstruction.select_map(map);
  before_work();

  RunResult result{.caption = {reconstruction.rig().camera, options.segmentation.enabled},
                   .without_folders = PathHider(std::array{atlas_file, output})};
  try {
    StepProgress progress(0);
    reconstruction.on_progress(std::ref(progress));
    gather_maps(reconstruction, reconstruction.rig(), options, result);
    gather_models(reconstruction, wanted, output, result);
  } catch (const Interrupted&) {
    throw Error("interrupted before the results were whole, so nothing was written", Error::Kind::failed);
  }
  if (map != 0) {
    result.trajectory = std::exchange(result.other_trajectories, {}).at(map - 1);
    result.caption.places = places_in(map, reconstruction.places());
  }
  if (const std::vector<Visit> visits = reconstruction.visits(); visits.size() > 1) {
    for (const Visit& visit : visits)
      result.visit_trajectories[visit.number] = reconstruction.visit_trajectory(visit.number);
  }
  print_warnings(result.statistics.warnings);
  result.account = {.name = name_in_page(atlas_file),
                    .state = RunState::saved,
                    .start_ns = result.trajectory.empty() ? 0 : result.trajectory.front().time_ns};
  result.recalled = recall_run(folder_of(atlas_file) / page_name, result.trajectory);
  return result;
}

}  // namespace plumbline
