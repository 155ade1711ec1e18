#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "features/descriptor.h"

namespace plumbline {

// Finds, among many descriptors, those whose first 128 bits are near a given one's. Half the bits tell most pairs
// apart.
class DescriptorSieve {
 public:
  explicit DescriptorSieve(std::span<const Descriptor> descriptors);

  // Their indices in rising order, until the next call.
  std::span<const int> near(const Descriptor& descriptor, int max_half_distance);

 private:
  int count_;
  // For each block of descriptors: all their first four bits, their next, and so on.
  std::vector<std::uint8_t> nibbles_;
  std::vector<int> found_;
};

}  // namespace plumbline
