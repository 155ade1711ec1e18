// What a set of keyframes has seen of a place, whichever side it was seen from.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <span>
#include <unordered_map>
#include <vector>

#include "sparse/keyframe.h"
#include "tracking/setup.h"

namespace plumbline {

// The mean of the facets in one cell that face one way.
struct Surfel {
  Vector3f position = Vector3f::Zero();
  Vector3f normal = Vector3f::Zero();
  float pattern = 0;  // If images were given: by what share it is brighter than the surface around it.
  float facets = 0;
};

// Surfels of one spacing, and the way to the nearest.
class SurfelGrid {
 public:
  SurfelGrid() = default;
  SurfelGrid(std::span<const Surfel> finer, double spacing_m);

  [[nodiscard]] std::span<const Surfel> surfels() const { return surfels_; }
  [[nodiscard]] double spacing_m() const { return spacing_m_; }

  // The nearest within a spacing and a half that faces about the same way.
  [[nodiscard]] const Surfel* partner_of(const Vector3& position, const Vector3& normal) const;

 private:
  double spacing_m_ = 1;
  std::vector<Surfel> surfels_;                                     // In order of bucket.
  std::unordered_map<std::uint64_t, std::pair<int, int>> buckets_;  // The first of each, and the end.
};

class SeenShape {
 public:
  static constexpr int levels = 4;  // Each has twice the spacing of the one before.

  using ViewAt = std::function<View(std::size_t index)>;
  using ImageOf = std::function<ColourImage(KeyframeId)>;  // Empty if there is none.

  // The views are asked for one at a time, and only some are kept.
  SeenShape(const Setup& setup, double spacing_m, std::size_t views, const ViewAt& view_at,
            const ImageOf& image_of = {});
  SeenShape(const Setup& setup, double spacing_m, std::span<const View> views)
      : SeenShape(setup, spacing_m, views.size(), [&](std::size_t index) { return views[index]; }) {}

  // As fine as tracking's drift across a place of this depth allows.
  static double spacing_for(double scene_depth_m) { return scene_depth_m / 30; }

  [[nodiscard]] const SurfelGrid& level(int level) const { return levels_[level]; }
  [[nodiscard]] std::span<const Surfel> surfels() const { return levels_[0].surfels(); }
  [[nodiscard]] double spacing_m() const { return levels_[0].spacing_m(); }
  [[nodiscard]] Vector3 centre() const;
  [[nodiscard]] std::span<const View> witnesses() const { return witnesses_; }
  [[nodiscard]] bool has_patterns() const { return has_patterns_; }

  // Whether the cameras have looked through this point more often than they have seen something there.
  [[nodiscard]] bool is_empty_at(const Vector3& point) const;

 private:
  const Setup* setup_;
  std::array<SurfelGrid, levels> levels_;
  std::vector<View> witnesses_;
  bool has_patterns_;
};

// At most so many, evenly taken.
std::vector<Surfel> thinned(std::span<const Surfel> surfels, std::size_t most);

// The axis and the sign of a normal's largest component, from 0 to 5.
int facing_of(const Vector3f& normal);

}  // namespace plumbline
