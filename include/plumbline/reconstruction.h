#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "plumbline/dense_view.h"
#include "plumbline/frame.h"
#include "plumbline/options.h"
#include "plumbline/results.h"
#include "plumbline/rig.h"
#include "plumbline/scan.h"
#include "plumbline/upkeep.h"

namespace plumbline {

/// All that an atlas gives without tracking again. The file is only read. Call one object from one thread at a time.
/// Its functions mean what those of Slam do.
class Reconstruction {
 public:
  /// Is called often during long work. A step that does not count keyframes has a total of zero. To end the work,
  /// throw: the exception comes out of the call, which can be made again.
  using Progress = std::function<void(std::string_view step, std::size_t done, std::size_t total)>;

  /// With the options of the run that last wrote the atlas. Throws if it holds no map.
  explicit Reconstruction(const std::filesystem::path& atlas);
  Reconstruction(const std::filesystem::path& atlas, const Options& options);
  ~Reconstruction();
  Reconstruction(Reconstruction&&) noexcept;
  Reconstruction& operator=(Reconstruction&&) noexcept;

  /// Those of the run that last wrote an atlas, to start from.
  static Options stored_options(const std::filesystem::path& atlas);

  void on_progress(Progress progress);

  /// Of the latest recording.
  [[nodiscard]] const Rig& rig() const;
  /// An atlas keeps no lost frame, so `frames` is `tracked`. The dense map's part is there once that has been built.
  [[nodiscard]] Statistics statistics() const;
  /// Of the latest visit to that map.
  [[nodiscard]] Trajectory trajectory(int map = 0) const;

  [[nodiscard]] std::vector<Visit> visits() const;
  [[nodiscard]] std::vector<Loop> loops() const;
  /// In order of name.
  [[nodiscard]] std::vector<Place> places() const;

  /// Chooses the map that all that follows is about. At first that is map 0.
  void select_map(int map);

  /// By Visit::number. Empty if the visit has no frame in this map.
  [[nodiscard]] Trajectory visit_trajectory(int visit) const;
  [[nodiscard]] SparseMap sparse_map() const;
  /// A keyframe's images, by its index in SparseMap::keyframes: rgb8, and depth_float also for a stereo rig.
  [[nodiscard]] Frame keyframe(int index) const;

  // The first of these to be called fuses the dense map.

  [[nodiscard]] Cloud cloud() const;
  [[nodiscard]] DenseView dense() const;
  [[nodiscard]] std::vector<MapSegment> segments() const;
  [[nodiscard]] Cloud segment_points(Label id) const;
  [[nodiscard]] LabelImage label_image(int keyframe) const;

  /// It fuses a surface of its own, whatever the dense method. Throws if the keyframes show none.
  [[nodiscard]] Scan scan() const;

  /// Writes sharp, well-spread, undistorted keyframes into `images/`, and their poses and the sparse points into
  /// `sparse/0/`, as COLMAP's binary model. Other files in the folder stay.
  void write_colmap(const std::filesystem::path& folder) const;

  // These two write a new atlas, whole or not at all, which cannot replace an input. This object goes on showing the
  // old.

  /// The world frame, the crop and the places that have a pose are those of the selected map.
  EditReport edit(const Edit& edit, const std::filesystem::path& output) const;

  /// Joins all maps that show one place, in the world of the first among them, and keeps the rest apart.
  MergeReport merge(std::span<const MergeInput> others, const std::filesystem::path& output) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// JSON, as in segments.json. The file is either whole or untouched.
void write_segments(const std::filesystem::path& file, std::span<const MapSegment> segments);

}  // namespace plumbline
