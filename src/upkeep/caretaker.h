#pragma once

#include "upkeep/bookmark.h"
#include "upkeep/cropping.h"
#include "upkeep/wayfinder.h"

namespace plumbline {

// What a run owes to the atlas that it has loaded: it keeps the earlier visit's frames and the crop, and takes hints.
class Caretaker {
 public:
  // Keeps references to the setup and the atlas. The name of the bookmark may be empty.
  Caretaker(const Setup& setup, Atlas& atlas, bool localize_only, const std::filesystem::path& bookmark,
            Wayfinder::Recogniser by_appearance);

  // Once the atlas is loaded, and before its frames are cleared.
  void begin(const AtlasFile& file);

  // Maps have the numbers that they had in the loaded atlas. Any thread may ask whether there is one.
  void check_map(int map) const;
  void take_hint(const SE3& world_from_camera, int map);

  // Null unless the run only localises.
  [[nodiscard]] Wayfinder* wayfinder() const { return wayfinder_.get(); }

  // Each tracked frame's. A run that maps keeps its place when it saves the map, which that has to lie in.
  void note_place(std::int64_t time_ns, const AnchoredPose& pose);
  void keep_place();

  // While mapping, for each frame. Returns whether a hint has joined two maps.
  bool follow(const AnchoredPose& pose, bool is_keyframe);
  // At the end: a hint's last chance.
  void settle_hint();

  [[nodiscard]] bool has_images_to_crop() const { return !cuts_.empty(); }
  // Once the images of all keyframes so far are in the file.
  void crop_images(const AtlasFile& file);

  void report(std::vector<std::string>& warnings) const;

 private:
  void take_hint(const AnchoredPose& hint);
  void gather_cuts();

  const Setup& setup_;
  Atlas& atlas_;
  bool localize_only_;
  std::vector<KeyframeId> loaded_maps_;  // A keyframe of each.
  std::unique_ptr<Wayfinder> wayfinder_;
  std::optional<Bookmark> bookmark_;
  std::optional<HintedJoin> join_;
  std::vector<KeyframeId> uncropped_;  // One waits here until its map has a box.
  std::vector<std::pair<KeyframeId, DepthCut>> cuts_;
  DepthCutter cutter_;
};

}  // namespace plumbline
