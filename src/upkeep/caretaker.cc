#include "upkeep/caretaker.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "plumbline/error.h"
#include "sparse/results.h"
#include "upkeep/contents.h"

namespace plumbline {

Caretaker::Caretaker(const Setup& setup, Atlas& atlas, bool localize_only, const std::filesystem::path& bookmark,
                     Wayfinder::Recogniser by_appearance)
    : setup_(setup), atlas_(atlas), localize_only_(localize_only) {
  if (localize_only) wayfinder_ = std::make_unique<Wayfinder>(setup, atlas, std::move(by_appearance));
  if (!bookmark.empty()) bookmark_.emplace(bookmark);
}

void Caretaker::begin(const AtlasFile& file) {
  if (const std::optional<AnchoredPose> last = bookmark_ ? bookmark_->find_in(atlas_) : std::nullopt) take_hint(*last);
  for (const MapId map : maps_by_size(atlas_))
    loaded_maps_.push_back(*atlas_.census().maps().at(map).keyframes.begin());
  if (localize_only_) {
    atlas_.annals.latest_visit_start = KeyframeId{0};  // The map in which the camera is found comes first.
  } else {
    const std::vector<FramePose>& frames = atlas_.frames;
    keep_earlier_frames(file, frames);
  }
}

void Caretaker::check_map(int map) const {
  if (loaded_maps_.empty()) throw Error("an initial pose needs a loaded map to be in");
  if (map < 0 || map >= std::ssize(loaded_maps_))
    throw Error(fmt::format("there is no map {}: the loaded atlas has {}", map, counted(loaded_maps_.size(), "map")));
}

void Caretaker::take_hint(const SE3& world_from_camera, int map) {
  take_hint(anchored_in(atlas_, atlas_.keyframes_of(atlas_.map_of(loaded_maps_.at(map))), world_from_camera.inverse()));
}

void Caretaker::take_hint(const AnchoredPose& hint) {
  if (wayfinder_) {
    wayfinder_->take_hint(hint);
  } else {
    join_.emplace(setup_, hint);
  }
}

void Caretaker::note_place(std::int64_t time_ns, const AnchoredPose& pose) {
  if (!bookmark_) return;
  bookmark_->note(time_ns, pose);
  if (localize_only_ && bookmark_->is_due()) keep_place();
}

void Caretaker::keep_place() {
  if (bookmark_) bookmark_->write(atlas_);
}

bool Caretaker::follow(const AnchoredPose& pose, bool is_keyframe) {
  const bool has_joined = join_ && join_->follow(pose, is_keyframe, atlas_);
  if (is_keyframe && !atlas_.annals.crops.empty()) uncropped_.push_back(pose.anchor);
  if (is_keyframe || has_joined) gather_cuts();
  return has_joined;
}

void Caretaker::settle_hint() {
  if (join_) join_->finish(atlas_);
  gather_cuts();
}

void Caretaker::gather_cuts() {
  std::erase_if(uncropped_, [&](KeyframeId id) {
    if (std::as_const(atlas_).keyframes.find(id) == nullptr) return true;
    const std::optional<DepthCut> cut = depth_cut_of(atlas_, id);
    if (cut) cuts_.emplace_back(id, *cut);
    return cut.has_value();
  });
}

void Caretaker::crop_images(const AtlasFile& file) {
  for (const auto& [id, cut] : std::exchange(cuts_, {})) cutter_.cut(file, id, cut);
}

void Caretaker::report(std::vector<std::string>& warnings) const {
  if (bookmark_) std::ranges::copy(bookmark_->warnings(), std::back_inserter(warnings));
  if (wayfinder_) std::ranges::move(wayfinder_->warnings(), std::back_inserter(warnings));
  if (join_) std::ranges::move(join_->warnings(), std::back_inserter(warnings));
  const auto has_frames = [&](KeyframeId member) { return atlas_.census().frames_in(atlas_.map_of(member)) > 0; };
  if (loaded_maps_.empty() || atlas_.frames.empty() || std::ranges::any_of(loaded_maps_, has_frames)) return;
  warnings.push_back(
      fmt::format("this visit was not recognised in the loaded atlas, whose map stays the result. Its own is map {}. "
                  "If it is of the "
                  "same place, try `plumbline merge` on the new atlas, or run it again with --initial-pose",
                  std::ranges::count_if(atlas_.census().maps(),
                                        [&](const auto& map) { return is_of_earlier_visit(atlas_, map.first); })));
}

}  // namespace plumbline
