#include "upkeep/cropping.h"

#include <fmt/format.h>

#include <algorithm>

#include "plumbline/error.h"
#include "upkeep/dropping.h"

namespace plumbline {
namespace {

bool reaches_into(const CropBox& crop, const Keyframe& keyframe) {
  const SE3 world_from_camera = keyframe.camera_from_world.inverse();
  return crop.contains(world_from_camera.translation) ||
         std::ranges::any_of(keyframe.features->surface.facets.pixels(), [&](const Facet& facet) {
           return facet.has_position() && crop.contains(world_from_camera * Vector3(facet.position.cast<double>()));
         });
}

}  // namespace

void crop_map(Draft& draft, MapId map, const Vector3& least, const Vector3& most) {
  Atlas& atlas = draft.atlas;
  CropBox crop{{}, least, most};
  std::set<KeyframeId> outside;
  Eigen::AlignedBox3d cameras;
  const std::vector<KeyframeId> ids = atlas.keyframes_of(map);
  for (const KeyframeId id : ids) {
    const Keyframe& keyframe = atlas.keyframes[id];
    cameras.extend(keyframe.camera_from_world.inverse().translation);
    if (!reaches_into(crop, keyframe)) outside.insert(id);
    if (keyframe.is_origin || crop.frame.anchor == KeyframeId::none)
      crop.frame = {id, keyframe.camera_from_world.inverse()};
  }
  if (outside.size() == ids.size()) {
    const Vector3 &low = cameras.min(), &high = cameras.max();
    throw Error(
        fmt::format("nothing of the map lies in the box to crop to. Its cameras lie within "
                    "{:.2f} {:.2f} {:.2f} {:.2f} {:.2f} {:.2f}",
                    low.x(), low.y(), low.z(), high.x(), high.y(), high.z()));
  }
  for (DraftVisit& visit : draft.visits)
    std::erase_if(visit.frames,
                  [&](const FramePose& frame) { return outside.contains(atlas.resolve(frame.pose).anchor); });
  drop_keyframes(draft, outside);

  std::erase_if(atlas.annals.crops, [&](const CropBox& other) { return atlas.map_of(other.frame.anchor) == map; });
  atlas.annals.crops.push_back(crop);
  remove_cropped_landmarks(atlas);
  for (const KeyframeId id : atlas.keyframes_of(map)) draft.depth_to_cut[id] = *depth_cut_of(atlas, id);
}

std::optional<DepthCut> depth_cut_of(const Atlas& atlas, KeyframeId id) {
  const Keyframe& keyframe = atlas.keyframes[id];
  for (const CropBox& crop : atlas.annals.crops) {
    if (atlas.map_of(crop.frame.anchor) != keyframe.map) continue;
    const SE3 depth_from_world = keyframe.features.depth_from_colour() * keyframe.camera_from_world;
    return DepthCut{atlas.camera_from_world(crop.frame) * depth_from_world.inverse(), {crop.least, crop.most}};
  }
  return std::nullopt;
}

void remove_cropped_landmarks(Atlas& atlas) {
  for (const CropBox& crop : atlas.annals.crops) {
    const MapId map = atlas.map_of(crop.frame.anchor);
    const SE3 box_from_world = atlas.camera_from_world(crop.frame);
    for_each_kind([&]<class Kind>(Kind kind) {
      LandmarkIds<Kind> outside;
      atlas.landmarks[kind].scan([&](const MappedLandmark<Kind>& landmark) {
        const auto is_outside = [&](const Vector3& vertex) { return !crop.contains(box_from_world * vertex); };
        if (atlas.map_of(landmark.id.origin) == map && std::ranges::any_of(vertices_of(landmark.in_world), is_outside))
          outside.push_back(landmark.id);
      });
      for (const LandmarkId<Kind> id : outside) atlas.remove_landmark(id);
    });
  }
}

}  // namespace plumbline
