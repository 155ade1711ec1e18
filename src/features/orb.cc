#include "features/orb.h"

#include <algorithm>
#include <cmath>

#include "features/brief.h"
#include "features/corner_strength.h"
#include "features/fast.h"
#include "features/spread.h"

namespace plumbline {
namespace {

// FAST's contrast picks this many candidates for each keypoint, and the dearer, steadier strength picks among them.
constexpr int candidates_per_keypoint = 2;

// A wide image sees more of the scene, whereas more pixels on the same view mostly show the same corners.
int default_count(const GrayImage& image) {
  const double longer_side = std::max(image.width(), image.height());
  return static_cast<int>(std::clamp(1000 * longer_side / 640, 1000.0, 2000.0));
}

class CpuKernels final : public KeypointKernels {
 public:
  std::vector<std::vector<Corner>> detect(const Pyramid& pyramid, int threshold) override {
    std::vector<std::vector<Corner>> corners(pyramid.levels());
    for (int level = 0; level < pyramid.levels(); ++level)
      corners[level] = detect_fast(pyramid.image(level), threshold, brief_border_px);
    return corners;
  }

  std::vector<Descriptor> describe(const Pyramid& pyramid, std::span<const OrientedCorner> corners) override {
    std::vector<Descriptor> descriptors;
    descriptors.reserve(corners.size());
    for (const auto& [level, corner, direction] : corners)
      descriptors.push_back(describe_corner(pyramid.image(level), corner, direction));
    return descriptors;
  }
};

void keep_best(std::vector<Corner>& corners, const GrayImage& image, int count) {
  keep_spread_corners(corners, image.width(), image.height(), candidates_per_keypoint * count);
  measure_corner_strengths(image, corners);
  keep_spread_corners(corners, image.width(), image.height(), count);
}

}  // namespace

KeypointExtractor::KeypointExtractor(const KeypointOptions& options)
    : options_(options),
      kernels_(options.device == KeypointDevice::opencl ? make_opencl_kernels() : std::make_unique<CpuKernels>()) {}

std::vector<Keypoint> KeypointExtractor::operator()(const Pyramid& pyramid, const Lens& lens) {
  std::unique_lock turn(device_mutex_, std::defer_lock);
  if (options_.device != KeypointDevice::cpu) turn.lock();
  std::vector<std::vector<Corner>> corners =
      kernels_->detect(pyramid, std::min(options_.fast_threshold, options_.fast_threshold_min));
  std::vector<double> weights;
  std::vector<int> supplies;
  for (int level = 0; level < pyramid.levels(); ++level) {
    const GrayImage& image = pyramid.image(level);
    drop_weak_corners(corners[level], image.width(), image.height(), static_cast<float>(options_.fast_threshold));
    weights.push_back(1 / pyramid.scale(level));
    supplies.push_back(static_cast<int>(corners[level].size()));
  }
  const int count = options_.count > 0 ? options_.count : default_count(pyramid.image(0));
  const std::vector<int> shares = share_out(count, weights, supplies);

  std::vector<OrientedCorner> chosen;
  chosen.reserve(count);
  for (int level = 0; level < pyramid.levels(); ++level) {
    const GrayImage& image = pyramid.image(level);
    keep_best(corners[level], image, shares[level]);
    for (const Corner& corner : corners[level]) chosen.push_back({level, corner, centroid_direction(image, corner)});
  }

  const std::vector<Descriptor> descriptors = kernels_->describe(pyramid, chosen);
  std::vector<Keypoint> keypoints;
  keypoints.reserve(chosen.size());
  for (const auto& [level, corner, direction] : chosen) {
    const Vector2 raw = pyramid.to_base(level, Vector2(corner.x, corner.y) + corner.offset.cast<double>());
    keypoints.push_back({.descriptor = descriptors[keypoints.size()],
                         .pixel = lens.undistort(raw).cast<float>(),
                         .angle_rad = std::atan2(direction.y(), direction.x()),
                         .level = level});
  }
  return keypoints;
}

}  // namespace plumbline
