#pragma once

#include <array>
#include <map>
#include <vector>

#include "features/features.h"
#include "loops/descriptor_tree.h"
#include "sparse/atlas.h"

namespace plumbline {

struct PlaceCandidate {
  KeyframeId keyframe;
  double votes;
};

// Which keyframes look like an image, going by its points and lines. It has no vocabulary. The first keyframes enter
// with all their features, and those of a large map with their brief signatures.
class PlaceIndex {
 public:
  PlaceIndex() = default;

  // Of a large map, it reads the signatures alone.
  explicit PlaceIndex(const Atlas& atlas);

  // The trees point into it.
  PlaceIndex(const PlaceIndex&) = delete;
  PlaceIndex& operator=(const PlaceIndex&) = delete;
  PlaceIndex(PlaceIndex&&) = default;
  PlaceIndex& operator=(PlaceIndex&&) = default;
  ~PlaceIndex() = default;

  void add(const Keyframe& keyframe);
  void add(KeyframeId id, const FeaturesHandle& features);

  // Drops the keyframes that the atlas has lost since the last time.
  void prune(const Atlas& atlas);

  // The most alike first.
  [[nodiscard]] std::vector<PlaceCandidate> query(const Features& features) const;

 private:
  template <class Kind>
  struct Forest {
    std::array<DescriptorTree, 2> trees{DescriptorTree(0), DescriptorTree(1)};
  };
  template <class Kind>
  using Entries = std::vector<DescriptorTree::Entry>;

  void add(KeyframeId id, const Signature& signature);

  PerKind<Forest> forests_;
  std::map<KeyframeId, PerKind<Entries>> indexed_;
  ChangeNumber seen_ = 0;
};

}  // namespace plumbline
