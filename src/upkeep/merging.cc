#include "upkeep/merging.h"

#include <fmt/format.h>

#include <algorithm>
#include <numbers>

#include "loops/loop_closing.h"
#include "loops/recognition.h"
#include "mapping/adjustment.h"
#include "mapping/neighbourhood.h"
#include "upkeep/seam.h"
#include "upkeep/shape_search.h"

namespace plumbline {
namespace {

constexpr BundleOptions merged_effort{.rounds = 2, .iterations_per_round = 8};

// A picture that hangs in two rooms is recognised in both. The surfaces around it then conflict by more than this.
constexpr double max_recognised_conflict = 0.25;
constexpr int keyframes_around_recognition = 10;

constexpr double notable_conflict = 0.1;
constexpr double link_slack_m = 1.5;

// An input's map, with those that have joined it.
struct Piece {
  int input;
  int number;
  MapId map;
  KeyframeId founder;
  SE3 founder_from_input_world;
  int joins = 0;
};

// A join, until it can be measured.
struct Seam {
  Join join;
  std::vector<KeyframeId> first;
  std::vector<KeyframeId> second;
};

class Merger {
 public:
  Merger(Draft& draft, std::span<const std::optional<SE3>> links) : draft_(draft), links_(links) {
    for (int input = 0; input < std::ssize(draft.input_maps); ++input) {
      for (int number = 0; const MapId map : draft.input_maps[input]) {
        const std::vector<KeyframeId> ids = atlas_.keyframes_of(map);
        const auto origin = std::ranges::find_if(ids, [&](KeyframeId id) { return atlas_.keyframes[id].is_origin; });
        const KeyframeId founder = origin == ids.end() ? ids.front() : *origin;
        pieces_.push_back({input, number++, map, founder, atlas_.keyframes[founder].camera_from_world});
      }
    }
  }

  MergeReport run() && {
    while (join_one_pair(JoinMethod::appearance)) continue;
    draft_.complete_surfaces();
    // What a link has joined may then overlap a third.
    for (const JoinMethod method : {JoinMethod::geometry, JoinMethod::link, JoinMethod::geometry}) {
      while (join_one_pair(method)) continue;
    }
    for (const Piece& piece : pieces_) {
      if (is_apart(piece) && piece.joins > 0) adjust_map(draft_, piece.map);
    }
    for (const Seam& seam : seams_) measure(seam);
    conclude();
    return std::move(report_);
  }

 private:
  [[nodiscard]] bool is_apart(const Piece& piece) const { return atlas_.map_of(piece.founder) == piece.map; }

  [[nodiscard]] SE3 world_from_input_world(const Piece& piece) const {
    return atlas_.keyframes[piece.founder].camera_from_world.inverse() * piece.founder_from_input_world;
  }

  [[nodiscard]] std::string name_of(int input, int number) const {
    const std::string file = draft_.inputs[input].string();
    return draft_.input_maps[input].size() == 1 ? file : fmt::format("map {} of {}", number, file);
  }

  [[nodiscard]] std::optional<SE3> link_of(const Piece& piece) const {
    const bool has_link = piece.input > 0 && piece.number == 0 && piece.input <= std::ssize(links_);
    return has_link ? links_[piece.input - 1] : std::nullopt;
  }

  // The finer of the two, so that a desk is not lost in a hall, but within reason.
  [[nodiscard]] double spacing_for(const Seam& seam) const {
    const double first_m = draft_.scene_depth_m(seam.first), second_m = draft_.scene_depth_m(seam.second);
    return SeenShape::spacing_for(std::max(std::min(first_m, second_m), std::max(first_m, second_m) / 2));
  }

  // A pair is tried again only when one of the two has grown.
  bool join_one_pair(JoinMethod method) {
    for (auto second = pieces_.begin(); second != pieces_.end(); ++second) {
      for (auto first = pieces_.begin(); first != second; ++first) {
        if (!is_apart(*first) || !is_apart(*second)) continue;
        if (!tried_.emplace(method, first->map, first->joins, second->map, second->joins).second) continue;
        Seam seam{{{first->input, second->input}, {first->number, second->number}, method},
                  atlas_.keyframes_of(first->map),
                  atlas_.keyframes_of(second->map)};
        if (!(method == JoinMethod::appearance ? join_by_appearance(seam)
              : method == JoinMethod::geometry ? join_by_geometry(seam)
                                               : first == pieces_.begin() && join_by_link(seam, second->map))) {
          continue;
        }
        draft_.progress("aligning", 0, 0);
        sew(draft_.setup, seam.second, seam.first, draft_.atlas);
        seam.join.first_from_second = to_pose(world_from_input_world(*second));
        seams_.push_back(std::move(seam));
        ++first->joins;
        return true;
      }
    }
    return false;
  }

  [[nodiscard]] bool surroundings_conflict(const Seam& seam, KeyframeId id, const AnchoredPose& recognised) const {
    const auto shape_around = [&, spacing_m = spacing_for(seam)](KeyframeId centre) {
      std::vector<KeyframeId> ids = best_covisible(atlas_, centre, keyframes_around_recognition);
      ids.push_back(centre);
      return draft_.shape_of(ids, spacing_m);
    };
    const SE3 first_from_second =
        atlas_.camera_from_world(recognised).inverse() * atlas_.keyframes[id].camera_from_world;
    return compare_shapes(shape_around(recognised.anchor), shape_around(id), first_from_second).conflict >
           max_recognised_conflict;
  }

  // The first keyframe that is recognised joins the maps, and the others close loops across the two.
  bool join_by_appearance(const Seam& seam) {
    PlaceIndex index;
    for (const KeyframeId id : seam.first) index.add(id, atlas_.keyframes[id].features);
    bool is_joined = false;
    for (std::size_t done = 0; const KeyframeId id : seam.second) {
      draft_.progress("recognising", ++done, seam.second.size());
      const std::optional<Recognition> recognition = recognise_keyframe(draft_.setup, atlas_, index, id);
      if (!recognition || (!is_joined && surroundings_conflict(seam, id, recognition->pose))) continue;
      is_joined |= close_loop(draft_.setup, id, recognition->pose, draft_.atlas) == Closure::merge;
    }
    return is_joined;
  }

  bool join_by_geometry(const Seam& seam) {
    const double spacing_m = spacing_for(seam);
    const SeenShape first = draft_.shape_of(seam.first, spacing_m, true),
                    second = draft_.shape_of(seam.second, spacing_m, true);
    if (first.surfels().empty() || second.surfels().empty()) return false;
    const auto up_of = [&](const SeenShape& shape, KeyframeId member) -> Vector3 {
      return upright_of(shape, atlas_.gravity_of(atlas_.map_of(member))).upright_from_world.rotation.row(2);
    };
    draft_.progress("comparing shapes", 0, 0);
    const std::optional<ShapeMatch> match =
        match_shape_anywhere(first, up_of(first, seam.first[0]), second, up_of(second, seam.second[0]));
    return match && !looks_different(draft_.setup, atlas_, seam.second, seam.first, match->target_from_source) &&
           join_maps_at(draft_.setup, seam.second, seam.first, match->target_from_source, draft_.atlas);
  }

  // Only what lies along the seam takes part, so that two large maps may share little.
  bool join_by_link(const Seam& seam, MapId second_map) {
    for (const Piece& piece : pieces_) {
      if (!link_of(piece) || atlas_.map_of(piece.founder) != second_map) continue;
      const SE3 second_from_input = world_from_input_world(piece), link = *link_of(piece) * second_from_input.inverse();
      const std::vector<KeyframeId> here = keyframes_near(atlas_, seam.second, seam.first, link, link_slack_m);
      const std::vector<KeyframeId> there = keyframes_near(atlas_, seam.first, here, link.inverse(), link_slack_m);
      if (there.empty()) continue;
      const SeenShape first = draft_.shape_of(there, spacing_for(seam)),
                      second = draft_.shape_of(here, spacing_for(seam));
      // It may have been judged where the second began, or where the two overlap.
      for (const Vector3& pivot : {second_from_input.translation, second.centre()}) {
        const std::optional<ShapeMatch> match = match_shape_near(first, second, {link, pivot});
        if (match && join_maps_at(draft_.setup, here, there, match->target_from_source, draft_.atlas)) return true;
      }
    }
    return false;
  }

  void measure(const Seam& seam) {
    const ShapeAgreement agreement = compare_shapes(draft_.shape_of(seam.first, spacing_for(seam)),
                                                    draft_.shape_of(seam.second, spacing_for(seam)), {});
    Join& join = report_.joins.emplace_back(seam.join);
    join.overlap = agreement.overlap;
    join.gap_m = agreement.gap_m;
    join.conflict = agreement.conflict;
    if (join.conflict < notable_conflict) return;
    report_.warnings.push_back(fmt::format(
        "{} and {} disagree on {:.0f} % of what both have seen: things were moved, or one is bent. Look at the result",
        name_of(join.atlases[0], join.maps[0]), name_of(join.atlases[1], join.maps[1]), 100 * join.conflict));
  }

  void conclude() {
    const Piece& first = pieces_.front();
    for (const Piece& piece : pieces_) {
      const std::string name = name_of(piece.input, piece.number), first_name = name_of(0, 0);
      const std::optional<SE3> link = link_of(piece);
      const bool has_met_first = atlas_.map_of(piece.founder) == first.map;
      report_.maps += is_apart(piece) ? 1 : 0;
      if (link && has_met_first && !RoughPose{*link}.allows(world_from_input_world(piece))) {
        report_.warnings.push_back(
            fmt::format("{} was found {:.1f} m and {:.0f}° from where its link puts it. Is the link first_from_second?",
                        name, (link->translation - world_from_input_world(piece).translation).norm(),
                        (link->inverse() * world_from_input_world(piece)).angle_rad() * 180 / std::numbers::pi));
      }
      if (has_met_first || !is_apart(piece)) continue;
      report_.warnings.push_back(fmt::format(
          "{} stays a map of its own: {}", name,
          link
              ? fmt::format("where its link puts it, its surfaces do not fit those of {}. A link is first_from_second, "
                            "and the two have to share some floor, walls and furniture",
                            first_name)
              : fmt::format("neither its look nor its shape was found in {}. If they do overlap, say where with --link",
                            first_name)));
    }
    // What a box has cut off stays away, but it would cut the other part out of later visits.
    const auto has_grown = [&](const CropBox& crop) {
      const MapId map = atlas_.map_of(crop.frame.anchor);
      return std::ranges::find(pieces_, map, &Piece::map)->joins > 0;
    };
    if (std::erase_if(draft_.atlas.annals.crops, has_grown) > 0)
      report_.warnings.emplace_back("a cropped map has grown, so later visits are not cropped. Crop the result again");
  }

  Draft& draft_;
  const Atlas& atlas_ = draft_.atlas;
  std::span<const std::optional<SE3>> links_;
  std::vector<Piece> pieces_;  // In order of their maps' ids.
  std::vector<Seam> seams_;
  std::set<std::tuple<JoinMethod, MapId, int, MapId, int>> tried_;
  MergeReport report_;
};

}  // namespace

MergeReport merge_maps_of(Draft& draft, std::span<const std::optional<SE3>> links) {
  return Merger(draft, links).run();
}

void adjust_map(Draft& draft, MapId map) {
  draft.progress("adjusting", 0, 0);
  Adjustment adjustment(draft.atlas, draft.atlas.keyframes_of(map));
  adjustment.solve(draft.setup.model, merged_effort);
  adjustment.apply(draft.atlas);
}

}  // namespace plumbline
