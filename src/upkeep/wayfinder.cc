#include "upkeep/wayfinder.h"

#include "mapping/neighbourhood.h"
#include "tracking/recovery.h"
#include "upkeep/contents.h"

namespace plumbline {
namespace {

constexpr int max_search_attempts = 30;
constexpr double stone_change_rad = 0.15;  // A search lays a stone when the view has changed this much.
constexpr std::size_t stones_in_search = 20, stones_in_fit = 6;

constexpr double max_stone_correction_rad = 0.12;  // More is no drift from one stone to the next.
constexpr int max_unconfirmed_stones = 15;
constexpr int stones_to_return_to_map = 4;

constexpr double hinted_radius_px = 12;

}  // namespace

void Wayfinder::begin_search(const SE3& camera_from_world, bool is_from_hint) {
  if (is_from_hint) map_ = atlas_.map_of(std::exchange(hint_, std::nullopt)->anchor);
  mode_ = Mode::searching;
  is_from_hint_ = overrules_tracking_ = is_from_hint;
  camera_from_world_ = camera_from_world;
  rough_ = around(camera_from_world);
  attempts_ = unconfirmed_stones_ = recognised_stones_ = 0;
  stones_.keep_last(0);
}

void Wayfinder::move_all(const SE3& new_from_old_world) {
  stones_.move(new_from_old_world);
  camera_from_world_ = (camera_from_world_ * new_from_old_world.inverse()).normalized();
}

AnchoredPose Wayfinder::anchored(const SE3& camera_from_world) {
  surroundings_.of(setup_, atlas_, map_, camera_from_world);
  return anchored_in(atlas_, surroundings_.keyframes(), camera_from_world);
}

// Returns whether the frame has been placed on the map's shape.
bool Wayfinder::search(const Features& features) {
  if (!KeyframeChoice::can_start_map(features)) return false;
  if (!stones_.empty()) {
    const LocalMap local_map = stones_.local_map();
    const auto placement =
        search_camera(setup_, features, local_map, {camera_from_world_, camera_from_world_, Trust::plausible});
    if (placement) {
      camera_from_world_ = placement->camera_from_world();
      if (view_change_rad(placement->nearest->camera_from_world, camera_from_world_, features.scene_depth_m) <
          stone_change_rad)
        return false;
    } else {
      stones_.keep_last(0);
      rough_ = around(camera_from_world_);
    }
  }
  stones_.add(features, map_, camera_from_world_);
  stones_.keep_last(stones_in_search);
  ++attempts_;
  const SeenShape& map = surroundings_.of(setup_, atlas_, map_, camera_from_world_);
  const std::optional<SE3> correction = settle_views(setup_, map, stones_.last_views(stones_in_search), rough_);
  if (correction) move_all(*correction);
  return correction.has_value();
}

bool Wayfinder::looks_right(const Features& features) {
  const LocalMap local_map = copy_local_map(atlas_, neighbourhood_of(atlas_, anchored(camera_from_world_).anchor));
  return trust_in(place(setup_, features, local_map, {camera_from_world_, hinted_radius_px})) == Trust::firm;
}

std::optional<AnchoredPose> Wayfinder::recognise(const Features& features) {
  if (hint_) {
    begin_search(atlas_.camera_from_world(*hint_), true);
  } else if (mode_ == Mode::on_stones || mode_ == Mode::on_map) {
    begin_search(camera_from_world_, false);
  }
  std::optional<AnchoredPose> recognised = by_appearance_(features);
  if (mode_ != Mode::searching) return recognised;
  if (!recognised) {
    if (search(features)) {
      mode_ = Mode::on_stones;
      return anchored(camera_from_world_);
    }
    if (attempts_ < max_search_attempts) return std::nullopt;
    if (is_from_hint_) warnings_.push_back(hint_was_not_borne_out());
    mode_ = Mode::idle;
    return std::nullopt;
  }

  // Of two places that look the same, the hint chooses.
  const SE3 found = atlas_.camera_from_world(*recognised), expected = camera_from_world_;
  const bool is_elsewhere =
      atlas_.map_of(recognised->anchor) != map_ || !around(expected).allows(found.inverse() * expected);
  mode_ = Mode::on_map;
  if (is_from_hint_ && is_elsewhere) {
    if (search(features) && looks_right(features)) return anchored(camera_from_world_);
    warnings_.push_back(hint_was_elsewhere(expected, found));
  }
  map_ = atlas_.map_of(recognised->anchor);
  camera_from_world_ = found;
  return recognised;
}

void Wayfinder::lay_stone(NewKeyframe keyframe) {
  keyframe.view.camera_from_world = camera_from_world_;
  stones_.add(keyframe);
  stones_.keep_last(stones_in_fit);
  if (mode_ != Mode::on_stones) return;
  const Features& features = *keyframe.view.features;
  const auto is_small = [&](const SE3& correction) {
    return view_change_rad(camera_from_world_, camera_from_world_ * correction.inverse(), features.scene_depth_m) <
           max_stone_correction_rad;
  };
  if (const std::optional<AnchoredPose> recognised = by_appearance_(features)) {
    const SE3 correction = atlas_.camera_from_world(*recognised).inverse() * camera_from_world_;
    if (atlas_.map_of(recognised->anchor) == map_ && around(camera_from_world_).allows(correction)) {
      move_all(correction);
      unconfirmed_stones_ = 0;
      if (++recognised_stones_ >= stones_to_return_to_map) mode_ = Mode::on_map;
      return;
    }
  }
  recognised_stones_ = 0;
  const SeenShape& map = surroundings_.of(setup_, atlas_, map_, camera_from_world_);
  const SeenShape seen(setup_, map.spacing_m(), stones_.last_views(stones_in_fit));
  const SE3 correction = fit_shape(map, seen, {}, 1);
  const ShapeAgreement agreement = compare_shapes(map, seen, correction);
  if (agreement.is_consistent() && is_small(correction)) {
    move_all(correction);
    unconfirmed_stones_ = 0;
  } else if (++unconfirmed_stones_ > max_unconfirmed_stones) {
    begin_search(camera_from_world_, false);
    overrules_tracking_ = true;
  }
}

AnchoredPose Wayfinder::insert(const TrackedFrame& frame) {
  const std::optional<SE3> stone = stones_.pose_of(frame.pose.anchor);
  const SE3 pose = stone ? (frame.pose.camera_from_anchor * *stone).normalized() : atlas_.camera_from_world(frame.pose);
  if (hint_) {
    const SE3 hinted = atlas_.camera_from_world(*hint_);
    const MapId map = stone ? map_ : atlas_.map_of(frame.pose.anchor);
    if (map != atlas_.map_of(hint_->anchor) || !around(hinted).allows(pose.inverse() * hinted))
      begin_search(hinted, true);
    hint_.reset();
  }
  if (mode_ == Mode::searching && overrules_tracking_) {
    if (frame.keyframe) stones_.remember(frame.keyframe->view.id, pose);
    return stone ? anchored(pose) : frame.pose;
  }
  if (!stone) map_ = atlas_.map_of(frame.pose.anchor);
  if (mode_ == Mode::idle || mode_ == Mode::searching) {
    stones_.keep_last(0);
    mode_ = stone ? Mode::on_stones : Mode::on_map;
  }
  camera_from_world_ = pose;
  if (frame.keyframe) lay_stone(*frame.keyframe);
  return stone || frame.keyframe ? anchored(camera_from_world_) : frame.pose;
}

std::optional<LocalMap> Wayfinder::makeshift_map(KeyframeId anchor) const {
  if (mode_ == Mode::on_stones && !stones_.empty()) return stones_.local_map();
  if (mode_ != Mode::searching) return std::nullopt;
  // With nothing to match, tracking lets go of its pose, and asks where it is.
  LocalMap blank;
  blank.views.push_back(atlas_.light_view(anchor));
  blank.views[0].features = std::make_shared<const Features>();
  return blank;
}

std::vector<std::string> Wayfinder::warnings() const {
  std::vector<std::string> all = warnings_;
  if (mode_ == Mode::searching && is_from_hint_ && attempts_ > 0) all.push_back(hint_was_not_borne_out());
  return all;
}

}  // namespace plumbline
