// Labels the voxels of an octree map as it grows: each view is segmented on its own, and its regions are then matched
// with the labels that the map has already.
#pragma once

#include <memory>
#include <vector>

#include "dense/octree/centroid_map.h"
#include "geometry/segment.h"
#include "segmentation/lineage.h"
#include "segmentation/relief.h"
#include "segmentation/things.h"

namespace plumbline {

struct SegmenterView {
  int id = 0;  // Names the labels that the view founds. Not negative.
  SE3 world_from_camera;
  const DepthImage* depth = nullptr;
  std::vector<Segment2> lines;  // In ideal pixels.
};

// A view's labels at the resolution at which it was segmented.
struct CellLabels {
  Relief relief;
  std::vector<Label> labels;
};

class Segmenter {
 public:
  // The map must outlive this.
  Segmenter(CentroidMap& map, const Camera& camera, const Options& options);

  // Call it after the map has integrated the same view.
  CellLabels update(const SegmenterView& view);

  // The same matching, but nothing changes. What the map has no label for stays without.
  [[nodiscard]] CellLabels look(const SegmenterView& view) const;

  // In the raw pixels of the view's depth image.
  [[nodiscard]] LabelImage to_image(const CellLabels& cells, const DepthImage& depth, std::int64_t time_ns) const;

  // Whether the world's z axis is known to point up. If not, the surfaces say what does.
  void set_upright(bool is_upright);

  // These show things, which may have several of the map's labels. That view of them is made anew as the map grows.
  [[nodiscard]] Label thing_of(Label label) const { return things().thing_of[book_.current(label)]; }
  [[nodiscard]] DenseSurface surface() const;
  [[nodiscard]] std::vector<MapSegment> segments() const;
  [[nodiscard]] Cloud segment_points(Label id) const;

  // The label that a voxel's own has merged into.
  [[nodiscard]] Label current(Label label) const { return book_.current(label); }
  [[nodiscard]] std::vector<std::array<Label, 2>> merges() const { return book_.merges(); }

  // Goes with a reset of the map.
  void reset();

  // For a map that is rebuilt from the same views, or from most of them. Call it whenever labels are about to be shown,
  // and those that were shown before a reset go on naming their segments after it.
  void carry_ids_over() { lineage_.hand_on(book_); }

 private:
  struct Matched;
  [[nodiscard]] Matched match(const SegmenterView& view) const;
  void free_unused_labels();
  [[nodiscard]] const Things& things() const;

  CentroidMap& map_;
  CellGrid grid_;
  SegmentationOptions options_;
  DepthOptions noise_;
  LabelBook book_;
  Lineage lineage_;
  CameraBearing cameras_;
  bool is_upright_ = false;
  mutable std::optional<Things> things_;
};

// Null unless the options enable it. They must have passed validate(), and be those that made the map.
std::unique_ptr<Segmenter> make_segmenter(DenseMap* map, const Camera& camera, const Options& options);

}  // namespace plumbline
