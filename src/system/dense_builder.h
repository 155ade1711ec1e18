#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <vector>

#include "store/atlas_file.h"
#include "system/dense_driver.h"

namespace plumbline {

// A DenseDriver for the keyframes of an atlas, whose images it reads from the file.
class DenseBuilder {
 public:
  // Keeps a reference to the file.
  DenseBuilder(const AtlasFile& file, const Options& options);

  DenseDriver& driver() { return driver_; }

  // Any thread may call these two.
  [[nodiscard]] DenseKeyframe keyframe_of(const View& view) const;
  // Holds on to the images of a keyframe that the file is about to lose, until remove(). So the map does not depend on
  // how far fusion lags behind.
  void rescue_images(KeyframeId id);

  void remove(KeyframeId id);

  // As in DenseDriver.
  void rebuild(const std::vector<View>& keyframes, const std::function<bool()>& on_keyframe = {});
  void set_upright(bool is_upright) { driver_.set_upright(is_upright); }
  void report(Statistics& statistics) const { driver_.report(statistics); }

  // These first catch up.
  [[nodiscard]] Cloud cloud() { return caught_up().cloud(); }
  [[nodiscard]] DenseView view() { return caught_up().view(); }
  [[nodiscard]] std::vector<MapSegment> segments() { return caught_up().segments(); }
  [[nodiscard]] Cloud segment_points(Label id) { return caught_up().segment_points(id); }
  [[nodiscard]] LabelImage label_image(const View& keyframe) {
    return caught_up().label_image(keyframe_of(keyframe), keyframe.time_ns);
  }

 private:
  DenseDriver& caught_up();
  std::optional<RgbdImage> read_images(int id);

  const AtlasFile& file_;
  bool needs_lines_;
  std::mutex rescued_mutex_;
  std::map<int, PackedKeyframe> rescued_;
  stored::ImageDecoder decoder_;
  DenseDriver driver_;
};

// Moved to where they were when the depth image was taken.
std::vector<Segment2> lines_in_depth_image(const Features& features, const Camera& camera);

// A map's keyframes, in the order in which they are fused.
std::vector<View> views_of(const Atlas& atlas, MapId map);

}  // namespace plumbline
