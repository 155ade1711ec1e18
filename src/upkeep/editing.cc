#include "upkeep/editing.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "base/timing.h"
#include "plumbline/error.h"
#include "sparse/results.h"
#include "upkeep/contents.h"
#include "upkeep/cropping.h"
#include "upkeep/dropping.h"
#include "upkeep/plan_frame.h"
#include "upkeep/shape_search.h"
#include "upkeep/survey.h"

namespace plumbline {
namespace {

// Points are stored and written as floats, which resolve half a millimetre there.
constexpr double max_origin_distance_m = 5000;

constexpr double max_place_time_gap_s = 0.5;
constexpr double stretch_rounding_s = 5e-4;  // Times are printed to the millisecond.
constexpr std::size_t max_place_name_bytes = 200;

// It has to be told from a pose where either may stand.
void check_place_name(const std::string& name) {
  const auto is_control = [](unsigned char letter) { return letter < ' ' || letter == 0x7F; };
  if (name.find_first_not_of("0123456789+-.,; ") == std::string::npos || name != trim(name) ||
      name.size() > max_place_name_bytes || std::ranges::any_of(name, is_control)) {
    throw Error(
        fmt::format("'{}' cannot name a place. A name has a letter, at most {} bytes, no control character and "
                    "no space at either end",
                    name, max_place_name_bytes));
  }
}

class Editor {
 public:
  Editor(Draft& draft, std::span<const Visit> visits, const Edit& edit, int map)
      : draft_(draft), visits_(visits), edit_(edit), map_(numbered_map(draft.input_maps[0], map)) {}

  EditReport run() && {
    const std::size_t keyframes = atlas_.keyframes.size(), frames = frame_count();
    const std::set<KeyframeId> doomed = choose_doomed();
    open_loops();
    drop(doomed);
    if (edit_.upright || edit_.crop) draft_.complete_surfaces();
    set_frame();
    if (const auto& box = edit_.crop) crop(Vector3(box->data()), Vector3(&(*box)[3]));
    for (const NewPlace& place : edit_.places) add(place);
    report_.dropped_keyframes = static_cast<int>(keyframes - atlas_.keyframes.size());
    report_.dropped_frames = static_cast<int>(frames - frame_count());
    lead_with_edited_map();
    return std::move(report_);
  }

 private:
  [[nodiscard]] std::size_t frame_count() const {
    std::size_t count = 0;
    for (const DraftVisit& visit : draft_.visits) count += visit.frames.size();
    return count;
  }

  [[nodiscard]] const Visit& numbered_visit(const std::optional<int>& number) const {
    const auto found = std::ranges::find(visits_, number.value_or(visits_.back().number), &Visit::number);
    if (found != visits_.end()) return *found;
    throw Error(fmt::format("there is no visit {}. `plumbline info` lists the visits", *number));
  }

  std::vector<FramePose>& frames_of(const Visit& visit) {
    const auto found = std::ranges::find(draft_.visits, visit.number, &DraftVisit::number);
    if (found == draft_.visits.end()) throw Error(fmt::format("visit {} is dropped by the same edit", visit.number));
    return found->frames;
  }

  [[nodiscard]] std::vector<KeyframeId> edited_keyframes() const {
    std::vector<KeyframeId> ids = atlas_.keyframes_of(map_);
    if (ids.empty()) throw Error("the map to be changed is dropped by the same edit. Choose another with --map-number");
    return ids;
  }

  [[nodiscard]] std::vector<NamedPose>::iterator named_place(const std::string& name) const {
    const auto found = std::ranges::find(atlas_.annals.places, name, &NamedPose::name);
    if (found != atlas_.annals.places.end() && !is_plan_frame(*found)) return found;
    throw Error(fmt::format("there is no place '{}'. `plumbline info` lists the places", name));
  }

  // Takes the frames of the stretches away at once. A visit's go with it.
  std::set<KeyframeId> choose_doomed() {
    std::set<KeyframeId> doomed;
    const auto doom = [&](const Visit& visit, const auto& is_within) {
      std::size_t count =
          std::erase_if(frames_of(visit), [&](const FramePose& frame) { return is_within(frame.time_ns); });
      for (const Keyframe& keyframe : std::as_const(atlas_).keyframes) {
        if (draft_.visit_of(keyframe.id).number != visit.number || !is_within(keyframe.time_ns)) continue;
        doomed.insert(keyframe.id);
        ++count;
      }
      return count;
    };
    for (const int number : edit_.drop_maps)
      std::ranges::copy(atlas_.keyframes_of(numbered_map(draft_.input_maps[0], number)),
                        std::inserter(doomed, doomed.end()));
    for (const TimeSpan& stretch : edit_.drop_times) {
      const Visit& visit = numbered_visit(stretch.visit);
      const auto is_within = [&](std::int64_t time_ns) {
        const double seconds = to_seconds(time_ns - visit.start_ns);
        return seconds >= stretch.from_s - stretch_rounding_s && seconds <= stretch.to_s + stretch_rounding_s;
      };
      if (doom(visit, is_within) > 0) continue;
      throw Error(fmt::format("visit {} has no frame from {:g} to {:g} s. Its times run from 0 to {:.3f} s",
                              visit.number, stretch.from_s, stretch.to_s, visit.duration_s));
    }
    for (const int number : edit_.drop_visits) doom(numbered_visit(number), [](std::int64_t) { return true; });
    if (doomed.size() == atlas_.keyframes.size()) throw Error("this edit would drop every keyframe of the atlas");
    return doomed;
  }

  // The latest first, so that each finds the loops before it as they were.
  void open_loops() {
    const std::vector<std::pair<KeyframeId, KeyframeId>> loops = loops_of(atlas_);
    for (const int number : std::set<int, std::greater<>>(edit_.drop_loops.begin(), edit_.drop_loops.end())) {
      if (number < 0 || number >= std::ssize(loops))
        throw Error(fmt::format("there is no loop {}: the atlas has {}", number, counted(loops.size(), "loop")));
      const std::size_t maps = atlas_.census().maps().size();
      open_loop(draft_, loops[number].first, loops[number].second);
      if (atlas_.census().maps().size() > maps)
        report_.warnings.push_back(fmt::format("only loop {} held its map together, which has come apart", number));
    }
  }

  void drop(const std::set<KeyframeId>& doomed) {
    for (const std::string& name : std::set(edit_.drop_places.begin(), edit_.drop_places.end()))
      atlas_.annals.places.erase(named_place(name));
    std::ranges::move(drop_keyframes(draft_, doomed), std::back_inserter(report_.warnings));
    std::erase_if(draft_.visits,
                  [&](const DraftVisit& visit) { return std::ranges::count(edit_.drop_visits, visit.number); });
  }

  SE3 upright_from_world() {
    const std::vector<KeyframeId> ids = edited_keyframes();
    const SeenShape shape = draft_.shape_of(ids, SeenShape::spacing_for(draft_.scene_depth_m(ids)));
    if (shape.surfels().empty()) throw Error("the map shows no surface to stand it upright on. Use --transform");
    const auto [pose, has_floor] = upright_of(shape, atlas_.gravity_of(map_));
    if (!has_floor) report_.warnings.emplace_back("no floor was seen, so heights count from the lowest surface");
    std::erase_if(atlas_.annals.upright_frames,
                  [&](const AnchoredPose& frame) { return atlas_.map_of(frame.anchor) == map_; });
    const auto origin =
        std::ranges::max_element(ids, {}, [&](KeyframeId id) { return atlas_.keyframes[id].is_origin; });
    atlas_.annals.upright_frames.push_back(anchored_in(atlas_, {origin, 1}, pose));
    return pose;
  }

  SE3 surveyed_from_world() {
    std::vector<SurveyPoint> points = edit_.survey;
    for (SurveyPoint& point : points) {
      if (point.place.empty()) continue;
      const AnchoredPose& pose = named_place(point.place)->pose;
      if (atlas_.map_of(pose.anchor) != map_) throw Error(fmt::format("the place '{}' is in another map", point.place));
      point.in_map = to_pose(atlas_.camera_from_world(pose).inverse()).translation;
    }
    return fit_survey(points, report_);
  }

  void set_frame() {
    if (!edit_.upright && !edit_.transform && edit_.survey.empty()) return;
    if (!edit_.survey.empty() && (edit_.upright || edit_.transform))
      throw Error("a survey sets the whole world frame, so it goes with neither upright nor a transform");
    SE3 new_from_old = edit_.upright ? upright_from_world() : edit_.survey.empty() ? SE3{} : surveyed_from_world();
    if (edit_.transform) new_from_old = checked_pose(*edit_.transform, "the transform") * new_from_old;

    std::map<KeyframeId, SE3> poses;
    double nearest_m = INFINITY;
    for (const KeyframeId id : edited_keyframes()) {
      poses[id] = (atlas_.keyframes[id].camera_from_world * new_from_old.inverse()).normalized();
      nearest_m = std::min(nearest_m, poses[id].translation.norm());
    }
    if (nearest_m > max_origin_distance_m) {
      throw Error(
          fmt::format("the map would lie {:.0f} km from its origin, too far for its points to keep their "
                      "millimetres. Subtract a local origin from the coordinates",
                      nearest_m / 1000));
    }
    atlas_.move_keyframes(poses);
    report_.new_world_from_world = to_pose(new_from_old);
    lay_plan_in_new_world();
  }

  // A world with z up was chosen to work in, so the floor plan takes its x and y. In any other the plan stays put.
  void lay_plan_in_new_world() {
    constexpr double min_level_cosine = 0.9996;  // 1.6°.
    const std::optional<SE3> plan = plan_frame_of(atlas_, map_);
    if (plan && plan->rotation(2, 2) > min_level_cosine) {
      const Vector3 camera = atlas_.keyframes[edited_keyframes().front()].camera_from_world.inverse().translation;
      set_plan_frame(atlas_, map_, SE3{.translation = {0, 0, (*plan * camera).z() - camera.z()}});
    } else if (is_upright(atlas_, map_)) {
      set_plan_frame(atlas_, map_, SE3{});
    }
  }

  void crop(const Vector3& least, const Vector3& most) {
    constexpr double unbounded_m = 1e9;
    if (!(least.array() < most.array()).all())
      throw Error("a box to crop to is xmin ymin zmin xmax ymax zmax, and each least value lies below its greatest");
    crop_map(draft_, atlas_.map_of(edited_keyframes().front()), least.cwiseMax(-unbounded_m),
             most.cwiseMin(unbounded_m));
  }

  AnchoredPose pose_at(const VisitTime& time) {
    const Visit& visit = numbered_visit(time.visit);
    const std::vector<FramePose>& frames = frames_of(visit);
    const auto gap_s = [&](const FramePose& frame) {
      return std::abs(to_seconds(frame.time_ns - visit.start_ns) - time.seconds);
    };
    const auto nearest = std::ranges::min_element(frames, {}, gap_s);
    if (nearest != frames.end() && gap_s(*nearest) <= max_place_time_gap_s) return atlas_.resolve(nearest->pose);
    throw Error(fmt::format("visit {} has no frame at {:g} s. Its times run from 0 to {:.3f} s", visit.number,
                            time.seconds, visit.duration_s));
  }

  void add(const NewPlace& place) {
    check_place_name(place.name);
    const std::string what = fmt::format("the place '{}'", place.name);
    if (place.world_from_camera.has_value() == place.time.has_value())
      throw Error(what + " needs a pose or a time, and not both");
    const AnchoredPose pose =
        place.time ? pose_at(*place.time)
                   : anchored_in(atlas_, edited_keyframes(), checked_pose(*place.world_from_camera, what).inverse());
    std::erase_if(atlas_.annals.places, [&](const NamedPose& other) { return other.name == place.name; });
    atlas_.annals.places.push_back({place.name, pose});
  }

  // So that its world frame is the one that stays when a later visit joins it to another map.
  void lead_with_edited_map() {
    std::vector<MapId> order;
    for (const auto& [map, members] : atlas_.census().maps()) order.push_back(map);
    std::ranges::stable_partition(order, [&](MapId map) { return map == map_; });
    draft_.renumber_maps(order);
  }

  Draft& draft_;
  Atlas& atlas_ = draft_.atlas;
  std::span<const Visit> visits_;
  const Edit& edit_;
  MapId map_;
  EditReport report_;
};

}  // namespace

EditReport apply_edit(Draft& draft, std::span<const Visit> visits, const Edit& edit, int map) {
  return Editor(draft, visits, edit, map).run();
}

}  // namespace plumbline
