// A new atlas in the making. The files that it is made from are only read.
#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <set>

#include "store/annals_file.h"
#include "upkeep/shape.h"

namespace plumbline {

// As Reconstruction::Progress.
using UpkeepProgress = std::function<void(std::string_view step, std::size_t done, std::size_t total)>;

struct DraftVisit {
  int number = 0;
  VisitRecord stored;  // As its file has it.
  std::shared_ptr<const AtlasFile> file;
  int id_offset = 0;  // Added to the ids of that file's keyframes.
  std::vector<FramePose> frames;

  [[nodiscard]] KeyframeId first_keyframe() const {
    return KeyframeId{static_cast<int>(stored.first_keyframe) + id_offset};
  }
  [[nodiscard]] KeyframeId id_in_file(KeyframeId id) const { return KeyframeId{static_cast<int>(id) - id_offset}; }
  [[nodiscard]] std::optional<RgbdImage> images_of(KeyframeId id) const { return file->read_images(id_in_file(id)); }
};

class Draft {
 public:
  // All features will be in the pixels of this atlas's camera, though each is written as its own camera saw it.
  Draft(const std::filesystem::path& first, const Options& options, UpkeepProgress progress);

  // Adds another's maps and visits, with ids after those that are there. Returns the warnings.
  std::vector<std::string> append(const std::filesystem::path& other);

  // Of two maps that meet, the one with the lower id keeps its world. This gives them their ids in this order.
  void renumber_maps(std::span<const MapId> order);

  // A stereo rig's keyframes keep no surface. They get that of their stored depth, which is not written.
  void complete_surfaces();

  [[nodiscard]] const DraftVisit& visit_of(KeyframeId id) const;
  [[nodiscard]] double scene_depth_m(std::span<const KeyframeId> keyframes) const;
  [[nodiscard]] SeenShape shape_of(std::span<const KeyframeId> keyframes, double spacing_m,
                                   bool with_patterns = false) const;

  // Refuses a name that stands for one of its own files, before the work is done.
  void check_output(const std::filesystem::path& output) const;
  void write(const std::filesystem::path& output);

  UpkeepProgress progress;
  std::vector<std::filesystem::path> inputs;
  Rig rig;
  Options options;
  Setup setup;
  Atlas atlas;                                  // Its frames are with the visits.
  std::vector<DraftVisit> visits;               // In the order of their keyframes' ids.
  std::vector<std::vector<MapId>> input_maps;   // By each input's own numbers.
  std::map<KeyframeId, DepthCut> depth_to_cut;  // When the images are written.
};

}  // namespace plumbline
