#pragma once

#include <mutex>
#include <vector>

#include "features/keypoint.h"
#include "features/keypoint_kernels.h"
#include "geometry/camera.h"
#include "plumbline/options.h"

namespace plumbline {

// ORB keypoints (Rublee et al. 2011), spread over the image and ordered by level. There are fewer than asked for only
// when the image has too few corners. Their depth is left at zero.
class KeypointExtractor {
 public:
  // Throws an Error if the options name a device that is not there.
  explicit KeypointExtractor(const KeypointOptions& options);

  // Several threads may call it at once. On a device they take turns.
  std::vector<Keypoint> operator()(const Pyramid& pyramid, const Lens& lens);

 private:
  KeypointOptions options_;
  std::unique_ptr<KeypointKernels> kernels_;
  std::mutex device_mutex_;
};

}  // namespace plumbline
