// Format 1 had no checksum column. It kept features field by field, an origin's points and lines in one row, and no
// links, ties, signatures or groups. Its other tables hold the same bytes as today's.
#include "store/migration.h"

#include <map>

#include "sparse/signature.h"
#include "store/rows.h"

namespace plumbline::stored {
namespace {

template <class Kind>
struct OldLandmark : MappedLandmark<Kind> {};

template <class Kind>
void fields(Reader& reader, OldLandmark<Kind>& landmark) {
  landmark_fields(reader, landmark);
  reader(landmark.observations);
  if constexpr (std::is_same_v<Kind, Points>) reader(landmark.world_from_patch);
}

template <class Kind>
MappedLandmarks<Kind> read_old_landmarks(Reader& reader, KeyframeId origin) {
  std::vector<OldLandmark<Kind>> old;
  reader(old);
  for (OldLandmark<Kind>& landmark : old) landmark.id.origin = origin;
  return {old.begin(), old.end()};
}

Features read_old_features(std::string_view row, Observer& observer) {
  Reader reader(row);
  Features features;
  Surface& surface = features.surface;
  std::int32_t width = 0, height = 0;
  reader(observer, features.points, features.lines, features.scene_depth_m);
  reader(surface.cell_px, surface.depth_from_colour, width, height);
  if (std::min(width, height) < 0) damaged("a surface has an impossible size");
  reader.expect_room_for<Facet>(static_cast<std::uint64_t>(width) * height);
  surface.facets = Image<Facet>(width, height);
  reader(surface.facets.pixels());
  reader.expect_end();
  return features;
}

// The row may also hold the patches of points that were culled.
void read_old_patches(std::string_view row, MappedLandmarks<Points>& points) {
  for (Reader reader(row); !reader.at_end();) {
    std::int32_t feature = 0;
    Patch patch;
    reader(feature, patch.pixels);
    const auto point = std::ranges::find(points, feature, [](const auto& each) { return each.id.feature; });
    if (point != points.end()) point->patch = std::make_shared<const Patch>(patch);
  }
}

class Migration {
 public:
  Migration(Store& old, Store& draft) : old_(old), draft_(draft) {}

  void run() {
    for (const Part part : {Part::rigs, Part::options, Part::keyframes, Part::removed, Part::frames, Part::inertial,
                            Part::colour, Part::depth}) {
      old_.for_each(part, [&](int id, std::string_view data) { draft_.put(part, id, data); });
    }
    old_.for_each_in("landmarks",
                     [&](int id, std::string_view data) { carry_group(KeyframeId{id}, unpack_row(data)); });
    old_.for_each(Part::features,
                  [&](int id, std::string_view data) { carry_features(KeyframeId{id}, unpack_row(data)); });
    if (!links_.empty()) require(false, "observations, but does not exist", links_.begin()->first);
  }

 private:
  template <class Kind>
  using Links = std::vector<std::pair<std::int32_t, LandmarkId<Kind>>>;  // From a feature.

  void put(Part part, KeyframeId id, std::string_view row) {
    draft_.put(part, static_cast<int>(id), pack_row(part, row));
  }

  void carry_group(KeyframeId origin, std::string_view row) {
    Reader reader(row);
    PerKind<MappedLandmarks> group;
    for_each_kind([&]<class Kind>(Kind kind) {
      group[kind] = read_old_landmarks<Kind>(reader, origin);
      for (const MappedLandmark<Kind>& landmark : group[kind]) {
        for (const auto [keyframe, feature] : landmark.observations)
          links_[keyframe][kind].emplace_back(feature, landmark.id);
      }
      if (!group[kind].empty()) put(part_of<Kind>, origin, landmarks_row(group[kind]));
    });
    reader.expect_end();
    if (const auto patches = old_.get(Part::patches, static_cast<int>(origin)))
      read_old_patches(unpack_row(*patches), group.points);
    if (!group.points.empty()) put(Part::patches, origin, patches_row(group.points));
    put(Part::groups, origin,
        to_bytes(GroupSummary{static_cast<std::uint32_t>(group.points.size())},
                 GroupSummary{static_cast<std::uint32_t>(group.lines.size())}));
  }

  void carry_features(KeyframeId id, std::string_view row) {
    Observer observer;
    const auto features = std::make_shared<const Features>(read_old_features(row, observer));
    PerKind<LandmarkIds> links;
    for_each_kind([&](auto kind) {
      links[kind].resize((*features)[kind].size());
      for (const auto& [feature, landmark] : links_[id][kind]) {
        require(feature >= 0 && feature < std::ssize(links[kind]) && !links[kind][feature], "an impossible observation",
                id);
        links[kind][feature] = landmark;
      }
    });
    links_.erase(id);
    const Signature signature = brief_signature_of(*features, links, id);
    put(Part::features, id, features_row(observer, *features));
    put(Part::links, id, links_row(features, links));
    put(Part::signatures, id, to_bytes(signature.points, signature.lines));
  }

  Store& old_;
  Store& draft_;
  std::map<KeyframeId, PerKind<Links>> links_;
};

}  // namespace

void migrate_from_format_1(Store& old, Store& draft) {
  draft.transaction([&] { Migration(old, draft).run(); });
}

}  // namespace plumbline::stored
