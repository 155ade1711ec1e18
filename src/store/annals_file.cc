#include "store/annals_file.h"

#include <algorithm>

#include "store/rows.h"
#include "store/settings.h"

namespace plumbline {
namespace stored {

void fields(auto& archive, Is<CropBox> auto& crop) { archive(crop.frame, crop.least, crop.most); }

template <class Named>
  requires Is<Named, NamedPose>
void fields(auto& archive, Named& place) {
  std::vector<char> letters(place.name.begin(), place.name.end());
  archive(letters, place.pose);
  if constexpr (!std::is_const_v<Named>) place.name.assign(letters.begin(), letters.end());
}

namespace {

constexpr std::size_t frames_per_visit_row = 4096;

// The rows of features and of depth both begin with the id of the rig that saw them.
int rig_of_row(std::string_view row) {
  std::int32_t rig = 0;
  Reader reader(row);
  reader(rig);
  return rig;
}

std::string with_rig(std::string row, std::int32_t rig) { return row.replace(0, sizeof rig, to_bytes(rig)); }

// Both keyframes and visits count up.
KeyframeId first_keyframe_of(Store& store, std::span<const int> keyframes, int visit) {
  const auto first = std::ranges::partition_point(
      keyframes, [&](int id) { return rig_of_row(unpack_row(store.get(Part::features, id).value_or(""))) < visit; });
  return KeyframeId{first != keyframes.end() ? *first : keyframes.empty() ? 0 : keyframes.back() + 1};
}

void require_anchor(const Atlas& atlas, const AnchoredPose& pose) {
  require(atlas.keyframes.find(pose.anchor) != nullptr || atlas.removed_keyframes.contains(pose.anchor),
          "something anchored to it, but never existed", pose.anchor);
}

}  // namespace

std::string notes_row(const Annals& annals) { return to_bytes(annals.places, annals.crops, annals.upright_frames); }

Annals load_annals(Store& store, const Atlas& atlas) {
  Annals annals;
  if (const std::optional<std::string> row = store.get(Part::notes, 0))
    from_bytes(unpack_row(*row), annals.places, annals.crops, annals.upright_frames);
  for (const NamedPose& place : annals.places) require_anchor(atlas, place.pose);
  for (const CropBox& crop : annals.crops) require_anchor(atlas, crop.frame);
  for (const AnchoredPose& frame : annals.upright_frames) require_anchor(atlas, frame);
  if (const std::vector<int> visits = store.ids(Part::rigs); visits.size() > 1)
    annals.latest_visit_start = first_keyframe_of(store, store.ids(Part::keyframes), visits.back());
  return annals;
}

}  // namespace stored

std::vector<VisitRecord> read_visits(const AtlasFile& file) {
  std::vector<VisitRecord> visits;
  file.with_store([&](stored::Store& store) {
    const std::vector<int> keyframes = store.ids(stored::Part::keyframes);
    for (const auto& [number, rig] : stored::load_rigs(store))
      visits.push_back(
          {number, rig, visits.empty() ? KeyframeId{0} : stored::first_keyframe_of(store, keyframes, number)});
  });
  visits.back().is_latest = true;
  return visits;
}

std::vector<FramePose> frames_of_visit(const AtlasFile& file, const Atlas& atlas, const VisitRecord& visit) {
  if (visit.is_latest) return {atlas.frames.begin(), atlas.frames.end()};
  std::vector<FramePose> frames;
  file.with_store([&](stored::Store& store) {
    store.for_each(stored::Part::visits, [&](int /*id*/, std::string_view row) {
      if (stored::rig_of_row(row) != visit.number) return;
      std::vector<FramePose> some;
      stored::from_bytes(stored::unpack_row(row.substr(sizeof(std::int32_t))), some);
      for (const FramePose& frame : some) stored::require_anchor(atlas, frames.emplace_back(frame).pose);
    });
  });
  return frames;
}

void write_visit_frames(const AtlasFile& file, int visit, std::span<const FramePose> frames) {
  file.with_store([&](stored::Store& store) {
    const std::vector<int> rows = store.ids(stored::Part::visits);
    store.transaction([&] {
      for (int id = rows.empty() ? 0 : rows.back() + 1; !frames.empty(); ++id) {
        const std::vector some(frames.begin(), frames.begin() + std::min(frames.size(), stored::frames_per_visit_row));
        store.put(stored::Part::visits, id,
                  stored::to_bytes(visit) + stored::pack(stored::to_bytes(some), stored::Packing::entropy_coded));
        frames = frames.subspan(some.size());
      }
    });
  });
}

void keep_earlier_frames(const AtlasFile& file, std::span<const FramePose> frames) {
  std::vector<int> visits;
  file.with_store([&](stored::Store& store) { visits = store.ids(stored::Part::rigs); });
  if (visits.size() > 1) write_visit_frames(file, visits.end()[-2], frames);
}

void write_annals(const AtlasFile& file, const Annals& annals, std::span<const VisitRecord> visits) {
  file.with_store([&](stored::Store& store) {
    store.put(stored::Part::notes, 0, stored::pack(stored::notes_row(annals)));
    for (const int id : store.ids(stored::Part::rigs)) store.erase(stored::Part::rigs, id);
    for (const VisitRecord& visit : visits) store.put(stored::Part::rigs, visit.number, stored::to_text(visit.rig));
  });
}

void copy_sight(const AtlasFile& from, KeyframeId id, const AtlasFile& to, KeyframeId new_id, int new_visit) {
  using stored::Part;
  std::map<Part, std::string> rows;
  from.with_store([&](stored::Store& store) {
    for (const Part part : {Part::features, Part::colour, Part::depth}) {
      if (std::optional<std::string> row = store.get(part, static_cast<int>(id))) rows[part] = std::move(*row);
    }
    rows[Part::features] =
        pack_row(Part::features, stored::with_rig(stored::unpack_row(rows[Part::features]), new_visit));
    if (!rows.contains(Part::depth)) return;
    rows[Part::depth] =
        pack(stored::with_rig(stored::unpack_depth(rows[Part::depth]), new_visit), stored::Packing::by_sections);
  });
  to.with_store([&](stored::Store& store) {
    store.transaction([&] {
      for (const auto& [part, row] : rows) store.put(part, static_cast<int>(new_id), row);
    });
  });
}

void DepthCutter::cut(const AtlasFile& file, KeyframeId id, const DepthCut& cut) {
  using stored::Part;
  file.with_store([&](stored::Store& store) {
    const std::optional<std::string> colour = store.get(Part::colour, static_cast<int>(id));
    const std::optional<std::string> depth = store.get(Part::depth, static_cast<int>(id));
    if (!colour || !depth) return;
    const stored::Rigs rigs = stored::load_rigs(store);
    const int rig_id = stored::rig_of_row(stored::unpack_depth(*depth));
    const Rig& rig = stored::rig_with_id(rigs, rig_id);
    if (std::exchange(camera_, rig.camera) != rig.camera) {
      const Lens lens(camera_);
      rays_ = {camera_.width, camera_.height, Vector2f::Zero()};
      for (int y = 0; y < rays_.height(); ++y) {
        for (int x = 0; x < rays_.width(); ++x)
          rays_(x, y) = lens.pinhole().backproject(lens.undistort({x, y}), 1).head<2>().cast<float>();
      }
    }
    RgbdImage images = decoder_.decode({*colour, *depth}, rigs, camera_);
    for (std::size_t i = 0; float& depth_m : images.depth.pixels()) {
      const Vector3 point = depth_m * rays_.pixels()[i++].cast<double>().homogeneous();
      if (!cut.box.contains(cut.box_from_depth_camera * point)) depth_m = 0;
    }
    store.put(Part::depth, static_cast<int>(id), stored::encode_images(std::move(images), rig_id, rig).depth);
  });
}

}  // namespace plumbline
