#include "system/atlas_trail.h"

#include "store/annals_file.h"

namespace plumbline {

Trail trail_of(const AtlasFile& file, const Atlas& atlas, MapId map, std::span<const FramePose> loaded) {
  Trail trail;
  const auto follow = [&](const auto& frames) {
    for (const FramePose& frame : frames) {
      if (atlas.map_of(frame.pose.anchor) == map) trail.add(atlas.camera_from_world(frame.pose).inverse());
    }
  };
  for (const VisitRecord& visit : read_visits(file)) {
    if (!visit.is_latest) follow(frames_of_visit(file, atlas, visit));
  }
  follow(loaded);
  follow(atlas.frames);
  return trail;
}

}  // namespace plumbline
