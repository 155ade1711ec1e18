// What every dense method asks of its input.
#pragma once

#include <algorithm>
#include "dense/dense_map.h"
#include "plumbline/error.h"

namespace plumbline {

// These expect options whose voxel_m and range_m are resolved, and throw an Error that says what to change.
void check_resolution(const DenseOptions& options);
void check_pose(const SE3& world_from_camera, const DenseOptions& options);
void check_size(const RgbdImage& image, const Camera& camera);

// A single view has more voxels than memory can hold.
class MapFull : public Error {
 public:
  explicit MapFull(const DenseOptions& options);
};

// The map is sound, but does not fit the form that was asked for.
class TooLarge : public Error {
 public:
  explicit TooLarge(const std::string& message) : Error(message, Kind::failed) {}
};

// For what cannot wait on disk: the voxels of one view, and a floor plan. It does not follow Options::memory_mb, which
// changes no result.
inline std::size_t memory_limit_bytes(const DenseOptions& options) {
  constexpr int least_mb = 1000;
  return static_cast<std::size_t>(std::max(options.max_memory_mb, least_mb)) * 1'000'000;
}

inline void check_memory(std::size_t bytes, const DenseOptions& options) {
  if (bytes > memory_limit_bytes(options)) throw MapFull(options);
}

}  // namespace plumbline
