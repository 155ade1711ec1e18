#include "upkeep/draft.h"

#include <fmt/format.h>

#include <algorithm>

#include "io/atlas_mark.h"
#include "io/atomic_file.h"
#include "io/input_file.h"
#include "plumbline/error.h"
#include "sparse/results.h"
#include "upkeep/plan_frame.h"

namespace plumbline {
namespace {

KeyframeId first_free_id(const Atlas& atlas) {
  KeyframeId last = atlas.removed_keyframes.empty() ? KeyframeId::none : atlas.removed_keyframes.rbegin()->first;
  for (const Keyframe& keyframe : atlas.keyframes) last = std::max(last, keyframe.id);
  return next(last);
}

struct IdShift {
  int offset;

  void operator()(KeyframeId& id) const {
    if (id != KeyframeId::none) id = KeyframeId{static_cast<int>(id) + offset};
  }

  template <class Posed>
  Posed moved(Posed posed, AnchoredPose Posed::* pose) const {
    (*this)((posed.*pose).anchor);
    return posed;
  }
};

void copy_maps(const Atlas& from, const IdShift& shift, const std::map<MapId, MapId>& new_maps, Atlas& to) {
  for (Keyframe keyframe : from.keyframes) {
    shift(keyframe.id);
    keyframe.map = new_maps.at(keyframe.map);
    keyframe.ties.reset();
    for (PoseEdge& edge : keyframe.edges) shift(edge.source);
    for (KeyframeId& target : keyframe.edge_targets) shift(target);
    if (keyframe.inertial) shift(keyframe.inertial->previous);
    for_each_kind([&](auto kind) {
      for (auto& landmark : keyframe.landmarks[kind]) shift(landmark.origin);
    });
    to.keyframes.insert(std::move(keyframe));
  }
  for_each_kind([&]<class Kind>(Kind kind) {
    from.landmarks[kind].scan([&](MappedLandmark<Kind> landmark) {
      shift(landmark.id.origin);
      for (Observation& observation : landmark.observations) shift(observation.keyframe);
      to.landmarks[kind].insert(std::move(landmark));
    });
  });
  for (std::pair<KeyframeId, AnchoredPose> removed : from.removed_keyframes) {
    shift(removed.first);
    shift(removed.second.anchor);
    to.removed_keyframes.insert(removed);
  }
}

std::vector<std::string> copy_annals(const Annals& from, const IdShift& shift, Annals& to) {
  const auto is_taken = [&](const std::string& name) { return std::ranges::count(to.places, name, &NamedPose::name); };
  std::vector<std::string> warnings;
  for (const NamedPose& place : from.places) {
    NamedPose copy = shift.moved(place, &NamedPose::pose);
    for (int number = 2; !is_plan_frame(place) && is_taken(copy.name); ++number)
      copy.name = fmt::format("{} {}", place.name, number);
    if (copy.name != place.name)
      warnings.push_back(
          fmt::format("two places are called '{}', so the later one is now '{}'", place.name, copy.name));
    to.places.push_back(std::move(copy));
  }
  for (const CropBox& crop : from.crops) to.crops.push_back(shift.moved(crop, &CropBox::frame));
  for (const AnchoredPose& frame : from.upright_frames) shift(to.upright_frames.emplace_back(frame).anchor);
  return warnings;
}

}  // namespace

Draft::Draft(const std::filesystem::path& first, const Options& given_options, UpkeepProgress on_progress)
    : progress(std::move(on_progress)),
      rig(AtlasFile::open(first)->rig()),
      options(given_options),
      setup(rig, options) {
  append(first);
}

std::vector<std::string> Draft::append(const std::filesystem::path& other) {
  progress("reading", 0, 0);
  const std::shared_ptr<AtlasFile> file = AtlasFile::open(other, rig);
  const Atlas part = file->load(options);
  if (part.keyframes.empty())
    throw Error(fmt::format("the atlas {} holds no map: its run had tracked no frame", other.string()));
  inputs.push_back(other);

  int map_count = 0;
  for (const std::vector<MapId>& maps : input_maps) map_count += static_cast<int>(maps.size());
  std::map<MapId, MapId> new_maps;
  input_maps.emplace_back();
  for (const MapId map : maps_by_size(part)) input_maps.back().push_back(new_maps[map] = MapId{map_count++});

  const IdShift shift{static_cast<int>(first_free_id(atlas))};
  const int first_number = visits.empty() ? 0 : visits.back().number + 1;
  const std::vector<VisitRecord> records = read_visits(*file);
  for (const VisitRecord& record : records) {
    DraftVisit visit{first_number + record.number, record, file, shift.offset};
    for (const FramePose& frame : frames_of_visit(*file, part, record))
      visit.frames.push_back(shift.moved(frame, &FramePose::pose));
    visits.push_back(std::move(visit));
  }
  copy_maps(part, shift, new_maps, atlas);
  return copy_annals(part.annals, shift, atlas.annals);
}

void Draft::renumber_maps(std::span<const MapId> order) {
  for (Keyframe& keyframe : atlas.keyframes)
    keyframe.map = MapId{static_cast<int>(std::ranges::find(order, keyframe.map) - order.begin())};
}

void Draft::complete_surfaces() {
  std::vector<KeyframeId> bare;
  for (const Keyframe& keyframe : std::as_const(atlas).keyframes) {
    if (keyframe.features->surface.facets.empty()) bare.push_back(keyframe.id);
  }
  for (std::size_t done = 0; const KeyframeId id : bare) {
    progress("reading depth", ++done, bare.size());
    const std::optional<RgbdImage> images = visit_of(id).images_of(id);
    if (!images) continue;
    Features features = *atlas.keyframes[id].features;
    features.surface = make_surface(images->depth, setup.lens, features.surface.depth_from_colour);
    atlas.keyframes[id].features.replace(std::make_shared<const Features>(std::move(features)));
  }
}

const DraftVisit& Draft::visit_of(KeyframeId id) const {
  const auto after = std::ranges::upper_bound(visits, id, {}, &DraftVisit::first_keyframe);
  return after == visits.begin() ? visits.front() : after[-1];
}

double Draft::scene_depth_m(std::span<const KeyframeId> keyframes) const {
  std::vector<double> depths_m;
  depths_m.reserve(keyframes.size());
  for (const KeyframeId id : keyframes) depths_m.push_back(atlas.keyframes[id].features.scene_depth_m());
  std::ranges::sort(depths_m);
  return depths_m.at(depths_m.size() / 2);
}

SeenShape Draft::shape_of(std::span<const KeyframeId> keyframes, double spacing_m, bool with_patterns) const {
  const auto view_at = [&](std::size_t index) -> View {
    progress("gathering surfaces", index + 1, keyframes.size());
    return atlas.keyframes[keyframes[index]];
  };
  const auto image_of = [&](KeyframeId id) {
    std::optional<RgbdImage> images = visit_of(id).images_of(id);
    return images ? std::move(images->colour) : ColourImage();
  };
  return {setup, spacing_m, keyframes.size(), view_at, with_patterns ? image_of : SeenShape::ImageOf()};
}

void Draft::check_output(const std::filesystem::path& output) const {
  if (output.empty()) throw Error("the new atlas has an empty name");
  if (is_folder(output) || !output.has_filename())
    throw Error(fmt::format("{} is a folder. Name the new atlas itself, as in {}", output.string(),
                            (output / "atlas.plumb").string()));
  for (const std::filesystem::path& input : inputs) {
    if (std::error_code ignored; equivalent(input, output, ignored))
      throw Error(fmt::format("the new atlas would replace its input {}. Give it another name", input.string()));
  }
  if (is_present(output) && !is_meant_as_atlas(output))
    throw Error(fmt::format("{} is there already, and is no atlas. Give another name", output.string()));
}

void Draft::write(const std::filesystem::path& output) {
  create_folder(folder_of(output));
  std::ranges::stable_sort(atlas.annals.places, {}, &NamedPose::name);
  atlas.frames = visits.back().frames;
  const std::unique_ptr<AtlasFile> file = AtlasFile::create({}, rig);
  file->checkpoint(atlas, options)();

  std::vector<VisitRecord> records;
  for (const DraftVisit& visit : visits) {
    records.push_back({visit.number, visit.stored.rig});
    if (&visit != &visits.back()) write_visit_frames(*file, visit.number, visit.frames);
  }
  write_annals(*file, atlas.annals, records);

  DepthCutter cutter;
  for (std::size_t done = 0; const Keyframe& keyframe : std::as_const(atlas).keyframes) {
    progress("writing", ++done, atlas.keyframes.size());
    const DraftVisit& visit = visit_of(keyframe.id);
    copy_sight(*visit.file, visit.id_in_file(keyframe.id), *file, keyframe.id, visit.number);
    if (const auto cut = depth_to_cut.find(keyframe.id); cut != depth_to_cut.end())
      cutter.cut(*file, keyframe.id, cut->second);
  }
  file->save_as(output);
}

}  // namespace plumbline
