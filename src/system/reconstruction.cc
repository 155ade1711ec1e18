#include "plumbline/reconstruction.h"

#include <fmt/format.h>

#include <map>

#include "io/atomic_file.h"
#include "scan/colmap.h"
#include "scan/glb.h"
#include "scan/scanner.h"
#include "sparse/results.h"
#include "system/atlas_trail.h"
#include "system/dense_builder.h"
#include "system/memory_budget.h"
#include "system/segments_file.h"
#include "upkeep/contents.h"
#include "upkeep/editing.h"
#include "upkeep/merging.h"
#include "upkeep/plan_frame.h"

namespace plumbline {

struct Reconstruction::State {
  std::filesystem::path path;
  Options options;
  std::unique_ptr<AtlasFile> file;
  Atlas atlas;
  std::vector<MapId> maps;
  MapId map = MapId::none;      // The selected one.
  std::vector<View> keyframes;  // Of that, in order of time.
  Progress progress;
  std::unique_ptr<DenseBuilder> builder;  // Null until it is whole.

  void require_depth(std::string_view what_needs) const {
    if (file->rig().is_mono)
      throw Error(
          fmt::format("{} depth, but {} is from a single camera, which measures none", what_needs, path.string()));
  }

  DenseBuilder& dense() {
    if (builder) return *builder;
    require_depth("a dense map and its segments need");
    auto fresh = std::make_unique<DenseBuilder>(*file, options);
    fresh->set_upright(is_upright(atlas, map));
    fresh->driver().set_trail(trail_of(*file, atlas, map));
    fresh->driver().set_plan_frame(plan_frame_of(atlas, map));
    std::size_t done = 0;
    fresh->rebuild(views_of(atlas, map), [&] {
      progress("fusing", ++done, keyframes.size());
      return false;
    });
    return *(builder = std::move(fresh));
  }

  [[nodiscard]] std::vector<PosedShot> shots() const {
    std::vector<PosedShot> all;
    all.reserve(keyframes.size());
    for (const View& view : keyframes) {
      all.push_back({view.time_ns, view.camera_from_world, view.features.depth_from_colour(),
                     [this, id = view.id] { return file->read_images(id); }});
    }
    return all;
  }

  [[nodiscard]] std::vector<Track> tracks() const {
    std::map<LandmarkId<Points>, Track> by_id;
    for (int shot = 0; shot < std::ssize(keyframes); ++shot) {
      atlas.trim();
      const Keyframe& keyframe = atlas.keyframes[keyframes[shot].id];
      for (std::size_t feature = 0; feature < keyframe.landmarks.points.size(); ++feature) {
        const LandmarkId<Points> id = keyframe.landmarks.points[feature];
        if (!id) continue;
        const Landmark<Points>& point = atlas.landmarks.points[id];
        Track& track = by_id.try_emplace(id, Track{point.in_world, point.rgb}).first->second;
        track.sightings.push_back({shot, keyframe.features->points[feature].pixel.cast<double>()});
      }
    }
    std::vector<Track> all;
    all.reserve(by_id.size());
    for (auto& [id, track] : by_id) all.push_back(std::move(track));
    return all;
  }
};

Reconstruction::Reconstruction(const std::filesystem::path& atlas) : Reconstruction(atlas, stored_options(atlas)) {}

Reconstruction::Reconstruction(const std::filesystem::path& atlas, const Options& options)
    : state_(std::make_unique<State>(atlas, options, AtlasFile::open(atlas))) {
  State& state = *state_;
  options.validate();
  make_dense_map(rig(), options);  // Refuses now what it would refuse later.
  state.atlas = state.file->load_lazily(options, divide_memory(options, rig()).sparse_cache_bytes);
  state.maps = maps_by_size(state.atlas);
  if (state.maps.empty()) {
    throw Error(fmt::format("the atlas {} holds no map: its run had tracked no frame", atlas.string()),
                Error::Kind::failed);
  }
  select_map(0);
  on_progress({});
}

Reconstruction::~Reconstruction() = default;
Reconstruction::Reconstruction(Reconstruction&&) noexcept = default;
Reconstruction& Reconstruction::operator=(Reconstruction&&) noexcept = default;

Options Reconstruction::stored_options(const std::filesystem::path& atlas) {
  return AtlasFile::open(atlas)->describe().options;
}

void Reconstruction::on_progress(Progress progress) {
  state_->progress = progress ? std::move(progress) : [](std::string_view, std::size_t, std::size_t) {};
}

const Rig& Reconstruction::rig() const { return state_->file->rig(); }

Statistics Reconstruction::statistics() const {
  const Atlas& atlas = state_->atlas;
  Statistics statistics{.frames = static_cast<int>(atlas.frames.size()),
                        .tracked = static_cast<int>(atlas.frames.size()),
                        .keyframes = static_cast<int>(atlas.keyframes.size()),
                        .points = static_cast<int>(atlas.landmarks.points.size()),
                        .lines = static_cast<int>(atlas.landmarks.lines.size()),
                        .maps = static_cast<int>(state_->maps.size()),
                        .is_upright = is_upright(atlas, state_->map),
                        .is_scale_unknown = atlas.is_scale_unknown(state_->map)};
  for (const Keyframe& keyframe : atlas.keyframes)
    statistics.loops += static_cast<int>(std::ranges::count_if(keyframe.edges, &PoseEdge::is_loop));
  if (state_->builder) state_->builder->report(statistics);
  return statistics;
}

Trajectory Reconstruction::trajectory(int map) const {
  return latest_trajectory(*state_->file, state_->atlas, numbered_map(state_->maps, map));
}

std::vector<Visit> Reconstruction::visits() const { return visits_of(*state_->file, state_->atlas); }
std::vector<Loop> Reconstruction::loops() const { return describe_loops(*state_->file, state_->atlas); }
std::vector<Place> Reconstruction::places() const { return places_of(state_->atlas); }

void Reconstruction::select_map(int map) {
  State& state = *state_;
  if (const MapId chosen = numbered_map(state.maps, map); std::exchange(state.map, chosen) == chosen) return;
  state.builder.reset();
  state.keyframes = views_of(state.atlas, state.map);
  std::ranges::stable_sort(state.keyframes, {}, &View::time_ns);
}

Trajectory Reconstruction::visit_trajectory(int visit) const {
  return trajectory_of_visit(*state_->file, state_->atlas, visit, state_->map);
}

SparseMap Reconstruction::sparse_map() const { return sparse_map_of(state_->atlas, state_->map); }

Frame Reconstruction::keyframe(int index) const {
  const View& view = numbered_keyframe(state_->keyframes, index);
  std::optional<RgbdImage> read = state_->file->read_images(view.id);
  if (!read) throw Error(fmt::format("the atlas holds no images of keyframe {}", index), Error::Kind::failed);
  const auto images = std::make_shared<const RgbdImage>(std::move(*read));
  const int width = images->colour.width(), height = images->colour.height();
  return {.time_ns = view.time_ns,
          .image = {images->colour.row(0), width, height, 0, PixelFormat::rgb8},
          .depth = {images->depth.row(0), width, height, 0, PixelFormat::depth_float},
          .storage = images};
}

Cloud Reconstruction::cloud() const { return state_->dense().cloud(); }
DenseView Reconstruction::dense() const { return state_->dense().view(); }
std::vector<MapSegment> Reconstruction::segments() const { return state_->dense().segments(); }
Cloud Reconstruction::segment_points(Label id) const { return state_->dense().segment_points(id); }

LabelImage Reconstruction::label_image(int keyframe) const {
  const View& view = numbered_keyframe(state_->keyframes, keyframe);
  return state_->dense().label_image(view);
}

Scan Reconstruction::scan() const {
  state_->require_depth("a scan needs");
  std::optional<Vector3> gravity = state_->atlas.gravity_of(state_->map);
  if (!gravity && is_upright(state_->atlas, state_->map)) gravity = -Vector3::UnitZ();
  return make_scan(state_->shots(), rig(), state_->options, gravity ? std::optional<Vector3>(-*gravity) : std::nullopt,
                   state_->progress);
}

void Reconstruction::write_colmap(const std::filesystem::path& folder) const {
  write_colmap_model(folder, state_->shots(), state_->tracks(), rig().camera, state_->progress);
}

EditReport Reconstruction::edit(const Edit& edit, const std::filesystem::path& output) const {
  Draft draft(state_->path, state_->options, state_->progress);
  draft.check_output(output);
  const auto number = std::ranges::find(state_->maps, state_->map) - state_->maps.begin();
  EditReport report = apply_edit(draft, visits(), edit, static_cast<int>(number));
  draft.write(output);
  return report;
}

MergeReport Reconstruction::merge(std::span<const MergeInput> others, const std::filesystem::path& output) const {
  Draft draft(state_->path, state_->options, state_->progress);
  std::vector<std::string> warnings;
  std::vector<std::optional<SE3>> links;
  for (const auto& [atlas, link] : others) {
    links.push_back(link ? std::optional(checked_pose(*link, "a link")) : std::nullopt);
    std::ranges::move(draft.append(atlas), std::back_inserter(warnings));
  }
  for (const auto& [map, members] : draft.atlas.census().maps()) {
    if (draft.atlas.is_scale_unknown(map)) {
      throw Error(
          "a map that a single camera has made is not in metres, so it cannot be merged as it is. Run its recording "
          "with --load-map and the other atlas instead");
    }
  }
  draft.check_output(output);
  MergeReport report = merge_maps_of(draft, links);
  std::ranges::move(warnings, std::back_inserter(report.warnings));
  draft.write(output);
  return report;
}

void write_glb(const std::filesystem::path& file, const Scan& scan) { write_file(file, encode_glb(scan)); }

void write_segments(const std::filesystem::path& file, std::span<const MapSegment> segments) {
  write_file(file, segments_json(segments));
}

}  // namespace plumbline
