// The tables `notes` and `visits`, and the rows of single keyframes as an edit or a merge takes them over.
#pragma once

#include <span>

#include "store/atlas_file.h"

namespace plumbline {

struct VisitRecord {
  int number = 0;  // The id of its rig.
  Rig rig;
  KeyframeId first_keyframe{0};  // Its keyframes are those from here to the next visit's first.
  bool is_latest = false;
};

std::vector<VisitRecord> read_visits(const AtlasFile& file);

// The atlas is the file's, and holds those of the latest visit.
std::vector<FramePose> frames_of_visit(const AtlasFile& file, const Atlas& atlas, const VisitRecord& visit);

void write_visit_frames(const AtlasFile& file, int visit, std::span<const FramePose> frames);

// When a recording begins to continue a file: the frames that were loaded become those of the visit before it.
void keep_earlier_frames(const AtlasFile& file, std::span<const FramePose> frames);

// The visits replace the file's rigs.
void write_annals(const AtlasFile& file, const Annals& annals, std::span<const VisitRecord> visits);

// A keyframe's features and images, exactly as its camera saw them.
void copy_sight(const AtlasFile& from, KeyframeId id, const AtlasFile& to, KeyframeId new_id, int new_visit);

struct DepthCut {
  SE3 box_from_depth_camera;
  Eigen::AlignedBox3d box;
};

// Takes all that lies outside a box out of stored depth images.
class DepthCutter {
 public:
  void cut(const AtlasFile& file, KeyframeId id, const DepthCut& cut);

 private:
  stored::ImageDecoder decoder_;
  Camera camera_;
  Image<Vector2f> rays_;  // Of that camera's pixels, at a depth of one.
};

namespace stored {

// The row of `notes`, not yet packed.
std::string notes_row(const Annals& annals);

// Of an atlas whose keyframes have been read.
Annals load_annals(Store& store, const Atlas& atlas);

}  // namespace stored
}  // namespace plumbline
