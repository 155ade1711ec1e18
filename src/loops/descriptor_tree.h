#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "features/descriptor.h"
#include "sparse/ids.h"

namespace plumbline {

// A binary search tree over descriptor bits (Schlegel and Grisetti 2018). It grows with what it is given, so it needs
// no training, and a lookup costs the logarithm of its size. It finds a similar descriptor only if none of the bits on
// the way differs, which is often enough when hundreds of descriptors vote.
class DescriptorTree {
 public:
  struct Entry {
    Descriptor descriptor;
    KeyframeId keyframe;
  };

  // It branches on even bits or on odd ones, so that two trees miss independently.
  explicit DescriptorTree(int parity) : parity_(parity) {}

  // It keeps a pointer to the entry.
  void insert(const Entry& entry);
  void erase(const Entry& entry);

  // The entries that agree with this descriptor in all the bits on its way.
  [[nodiscard]] std::span<const Entry* const> candidates(const Descriptor& descriptor) const;

 private:
  struct Node {
    std::int32_t bit = -1;   // Negative in a leaf.
    std::int32_t index = 0;  // Of a leaf's entries, or of the first of two children that follow each other.
  };

  [[nodiscard]] int leaf_of(const Descriptor& descriptor) const;
  void split(int node);

  int parity_;
  std::vector<Node> nodes_{1};
  std::vector<std::vector<const Entry*>> leaves_{1};
};

}  // namespace plumbline
