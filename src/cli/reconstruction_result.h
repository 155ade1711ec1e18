// From a Slam or a Reconstruction to the results that commands write and show.
#pragma once

#include <functional>

#include "cli/commands.h"
#include "cli/run_result.h"
#include "plumbline/reconstruction.h"

namespace plumbline {

inline std::vector<Place> places_in(int map, std::vector<Place> places) {
  std::erase_if(places, [&](const Place& place) { return place.map != map; });
  return places;
}

// Of a Slam that has finished, or a Reconstruction.
template <class Source>
void gather_maps(const Source& source, const Rig& rig, const Options& options, RunResult& result) {
  result.trajectory = source.trajectory();
  result.sparse_map = source.sparse_map();
  if (options.dense.method != DenseMethod::none) result.dense = source.dense();
  if (options.segmentation.enabled) result.segments = source.segments();
  for (int keyframe = 0; result.labels && keyframe < std::ssize(result.sparse_map->keyframes); ++keyframe)
    result.labels->add(source.label_image(keyframe));
  result.caption.places = places_in(0, source.places());
  result.statistics = source.statistics();
  if (result.statistics.is_upright && rig.imu) result.body_from_camera = rig.imu->body_from_camera;
  result.base = rig.base;
  for (int map = 1; map < result.statistics.maps; ++map) result.other_trajectories.push_back(source.trajectory(map));
}

// Of a Reconstruction, or of PosedFrames. COLMAP's files wait in the output folder.
template <class Source>
void gather_models(const Source& source, const Models& wanted, const std::filesystem::path& output, RunResult& result) {
  if (wanted.colmap) {
    auto staged = std::make_unique<StagingFolder>(output, "-colmap");
    source.write_colmap(staged->path());
    result.colmap = std::move(staged);
  }
  if (wanted.scan) result.scan = source.scan();
}

// What `export` and `view` make of an atlas. The options start as those of the run that last wrote it. `before_work` is
// called once the atlas and the options are known to be good.
RunResult result_of_atlas(const std::filesystem::path& atlas_file, int map,
                          const std::function<Options(Options)>& change_options, const Models& wanted,
                          const std::filesystem::path& output, const std::function<void()>& before_work);

}  // namespace plumbline
