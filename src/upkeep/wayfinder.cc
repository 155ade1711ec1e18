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
// A shape that holds the pose only weakly may pull it further off than it has drifted.
constexpr double max_weak_correction_rad = 0.03;
constexpr int max_contradicted_stones = 15;

// Of the way across a gap in the map.
constexpr double crossing_drift_share = 0.05, crossing_drift_rad_m = 0.003;
// Unseen, a robot may have slipped or been carried anywhere. So many stones in a row have to say so.
constexpr int stones_to_believe_elsewhere = 3;

constexpr double hinted_radius_px = 12;

int support_of_map(const Atlas& atlas, const NewKeyframe& keyframe) {
  int support = 0;
  for_each_kind([&]<class Kind>(Kind kind) {
    for (const LandmarkId<Kind> id : keyframe.matched[kind])
      support += id.origin > KeyframeId::none && atlas.landmarks[kind].find(id) != nullptr ? Kind::vertices : 0;
  });
  return support;
}

}  // namespace

RoughPose Wayfinder::within_drift() const {
  RoughPose rough = around(camera_from_world_);
  rough.error_m += crossing_drift_share * crossing_.way_m;
  rough.error_rad += crossing_drift_rad_m * crossing_.way_m;
  return rough;
}

AnchoredPose Wayfinder::anchored() const {
  return {anchor_, camera_from_world_ * atlas_.keyframes[anchor_].camera_from_world.inverse()};
}

void Wayfinder::begin_search(const AnchoredPose& start, bool is_from_hint) {
  const SE3 camera_from_world = atlas_.camera_from_world(start);
  mode_ = Mode::searching;
  search_ = {atlas_.map_of(start.anchor), camera_from_world, around(camera_from_world), is_from_hint, is_from_hint};
  trail_.keep_last(0);
}

// Returns whether the frame has been placed on the map's shape.
bool Wayfinder::search(const Features& features) {
  if (!KeyframeChoice::can_start_map(features)) return false;
  SE3& pose = search_.camera_from_world;
  if (!trail_.empty()) {
    const LocalMap local_map = trail_.local_map();
    if (const auto placement = search_camera(setup_, features, local_map, {pose, pose, Trust::plausible})) {
      pose = placement->camera_from_world();
      if (view_change_rad(placement->nearest->camera_from_world, pose, features.scene_depth_m) < stone_change_rad)
        return false;
    } else {
      trail_.keep_last(0);
      search_.rough = around(pose);
    }
  }
  trail_.add(features, search_.map, pose);
  trail_.keep_last(stones_in_search);
  ++search_.attempts;
  if (features.surface.facets.empty()) return false;
  const SeenShape& map = surroundings_.of(setup_, atlas_, search_.map, pose);
  const std::optional<SE3> correction = settle_views(setup_, map, trail_.last_views(stones_in_search), search_.rough);
  if (!correction) return false;
  trail_.move(*correction);
  pose = (pose * correction->inverse()).normalized();
  return true;
}

bool Wayfinder::looks_right(const Features& features) {
  const SE3& pose = search_.camera_from_world;
  const KeyframeId anchor = anchored_in(atlas_, surroundings_.keyframes(), pose).anchor;
  const LocalMap local_map = copy_local_map(atlas_, neighbourhood_of(atlas_, anchor));
  return trust_in(place(setup_, features, local_map, {pose, hinted_radius_px})) == Trust::firm;
}

void Wayfinder::step_onto_map(const AnchoredPose& pose) {
  mode_ = Mode::on_map;
  anchor_ = atlas_.resolve(pose).anchor;
  camera_from_world_ = atlas_.camera_from_world(pose);
  crossing_ = {};
  first_drifting_ = frames_.size();
  stones_.keep_last(0);
}

AnchoredPose Wayfinder::step_onto_trail() {
  step_onto_map(anchored_in(atlas_, surroundings_.keyframes(), search_.camera_from_world));
  mode_ = Mode::on_stones;
  is_confirmed_ = true;
  stones_.take_over(trail_);
  return anchored();
}

std::optional<AnchoredPose> Wayfinder::recognise(const Features& features) {
  if (hint_) {
    begin_search(*std::exchange(hint_, std::nullopt), true);
  } else if (mode_ == Mode::on_stones && !is_carried_) {
    begin_search(anchored(), false);
  }
  const bool is_hinted = mode_ == Mode::searching && search_.is_from_hint;
  std::optional<AnchoredPose> recognised = by_appearance_(features, is_hinted);
  if (!recognised) {
    if (mode_ != Mode::searching) return std::nullopt;
    if (search(features)) return step_onto_trail();
    if (search_.attempts < max_search_attempts) return std::nullopt;
    if (is_hinted) warnings_.push_back(hint_was_not_borne_out());
    mode_ = Mode::on_map;
    return std::nullopt;
  }

  // Of two places that look the same, the hint chooses.
  const SE3 found = atlas_.camera_from_world(*recognised), expected = search_.camera_from_world;
  if (is_hinted &&
      (atlas_.map_of(recognised->anchor) != search_.map || !around(expected).allows(found.inverse() * expected))) {
    if (search(features) && looks_right(features)) {
      step_onto_map(step_onto_trail());
      return anchored();
    }
    warnings_.push_back(hint_was_elsewhere(expected, found));
  }
  step_onto_map(*recognised);
  return recognised;
}

// The frames since the last correction share this one, the later the more.
void Wayfinder::correct(const SE3& new_from_old_world) {
  const SE3 old_from_new_world = new_from_old_world.inverse();
  const std::size_t first = std::exchange(first_drifting_, frames_.size()), count = frames_.size() - first;
  for (std::size_t i = 0; i < count; ++i) {
    AnchoredPose& pose = frames_[first + i].pose;
    const SE3 before = atlas_.camera_from_world(pose);
    const Vector6 whole = (before * old_from_new_world * before.inverse()).log();
    pose.camera_from_anchor = SE3::exp(whole * (i + 1.0) / (count + 1.0)) * pose.camera_from_anchor;
  }
  stones_.move(new_from_old_world);
  camera_from_world_ = (camera_from_world_ * old_from_new_world).normalized();
}

bool Wayfinder::return_by_appearance(const Features& features) {
  const std::optional<AnchoredPose> recognised = by_appearance_(features, true);
  if (!recognised) {
    crossing_.recognised_elsewhere = 0;
    return false;
  }
  const SE3 correction = atlas_.camera_from_world(*recognised).inverse() * camera_from_world_;
  const bool is_same_map = atlas_.map_of(recognised->anchor) == atlas_.map_of(anchor_);
  if (!is_same_map || !within_drift().allows(correction)) {
    const bool is_possible = !is_same_map || crossing_.was_blind;
    if (!is_possible || ++crossing_.recognised_elsewhere < stones_to_believe_elsewhere) return false;
    first_drifting_ = frames_.size();  // That is no drift.
  }
  correct(correction);
  mode_ = Mode::on_map;
  anchor_ = atlas_.resolve(*recognised).anchor;
  crossing_ = {};
  return true;
}

void Wayfinder::lay_on_shape(double scene_depth_m) {
  const SeenShape& map = surroundings_.of(setup_, atlas_, atlas_.map_of(anchor_), camera_from_world_);
  const SeenShape seen(setup_, map.spacing_m(), stones_.last_views(stones_in_fit));
  const SE3 correction = fit_shape(map, seen, {}, 1);
  const ShapeAgreement agreement = compare_shapes(map, seen, correction);
  const double change_rad =
      view_change_rad(camera_from_world_, camera_from_world_ * correction.inverse(), scene_depth_m);
  const double max_change_rad = agreement.is_firm() ? max_stone_correction_rad : max_weak_correction_rad;
  if (agreement.is_consistent() && change_rad < max_change_rad) {
    correct(correction);
    anchor_ = anchored_in(atlas_, surroundings_.keyframes(), camera_from_world_).anchor;
    is_confirmed_ = agreement.is_firm();
    crossing_.objections = 0;
    if (is_confirmed_) crossing_ = {};
  } else if (!agreement.is_contradicted()) {
    crossing_.objections = 0;
  } else if (++crossing_.objections > max_contradicted_stones) {
    begin_search(anchored(), false);
    search_.overrules_tracking = true;
  }
}

void Wayfinder::lay_stone(NewKeyframe keyframe) {
  keyframe.view.camera_from_world = camera_from_world_;
  stones_.add(keyframe);
  stones_.keep_last(stones_in_fit);
  is_confirmed_ = false;
  if (mode_ == Mode::on_map && support_of_map(atlas_, keyframe) >= min_holding_support) {
    anchor_ = anchored_in(atlas_, neighbourhood_of(atlas_, anchor_), camera_from_world_).anchor;
    crossing_ = {};
    first_drifting_ = frames_.size();
    return;
  }
  mode_ = Mode::on_stones;
  const Features& features = *keyframe.view.features;
  if (!return_by_appearance(features) && !features.surface.facets.empty()) lay_on_shape(features.scene_depth_m);
}

AnchoredPose Wayfinder::follow(const TrackedFrame& frame) {
  const std::optional<SE3> stone = stones_.pose_of(frame.pose.anchor);
  const SE3 pose = stone ? (frame.pose.camera_from_anchor * *stone).normalized() : atlas_.camera_from_world(frame.pose);
  if (!stone) anchor_ = atlas_.resolve(frame.pose).anchor;
  crossing_.way_m += (pose * camera_from_world_.inverse()).translation.norm();
  camera_from_world_ = pose;
  is_carried_ = frame.found.points.empty() && frame.found.lines.empty() && !frame.depth_edge;
  crossing_.was_blind |= is_carried_;
  if (const std::optional<AnchoredPose> hint = std::exchange(hint_, std::nullopt)) {
    const SE3 hinted = atlas_.camera_from_world(*hint);
    if (atlas_.map_of(anchor_) != atlas_.map_of(hint->anchor) || !around(hinted).allows(pose.inverse() * hinted))
      begin_search(*hint, true);
  }
  if (mode_ == Mode::searching && search_.overrules_tracking) {
    if (frame.keyframe) stones_.remember(frame.keyframe->view.id, pose);
    return anchored();
  }
  if (mode_ == Mode::searching) mode_ = stone && !stones_.empty() ? Mode::on_stones : Mode::on_map;
  if (mode_ == Mode::on_map && !stone && !is_carried_) {
    crossing_ = {};
    first_drifting_ = frames_.size();
  }
  if (frame.keyframe) lay_stone(*frame.keyframe);
  return anchored();
}

AnchoredPose Wayfinder::insert(const TrackedFrame& frame) {
  const AnchoredPose pose = follow(frame);
  frames_.push_back({frame.time_ns, pose});
  return pose;
}

LocalMap Wayfinder::local_map(KeyframeId anchor) const {
  if (mode_ == Mode::searching) {
    // With nothing to match, tracking lets go of its pose, and asks where it is.
    LocalMap blank;
    blank.views.push_back(atlas_.light_view(anchor));
    blank.views[0].features.replace(std::make_shared<const Features>());
    blank.is_withheld = true;
    return blank;
  }
  LocalMap local_map = stones_.local_map();
  for (View& view : local_map.views) view.map = atlas_.map_of(anchor);
  if (mode_ == Mode::on_stones) {
    local_map.is_confirmed = is_confirmed_;
    return local_map;
  }
  const LocalMap loaded = copy_local_map(atlas_, neighbourhood_of(atlas_, anchor));
  local_map.is_makeshift = !stones_.empty();
  local_map.views.insert(local_map.views.begin(), loaded.views.begin(), loaded.views.end());
  for_each_kind(
      [&](auto kind) { local_map[kind].insert(local_map[kind].begin(), loaded[kind].begin(), loaded[kind].end()); });
  return local_map;
}

std::vector<std::string> Wayfinder::warnings() const {
  std::vector<std::string> all = warnings_;
  if (mode_ == Mode::searching && search_.is_from_hint && search_.attempts > 0) all.push_back(hint_was_not_borne_out());
  return all;
}

}  // namespace plumbline
