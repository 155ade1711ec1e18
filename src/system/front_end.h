// The one place where sensors differ: a front end turns a frame into what tracking sees of it.
#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <string>
#include <utility>

#include "base/pixels.h"
#include "plumbline/frame.h"
#include "store/images.h"
#include "system/fingerprints.h"
#include "tracking/setup.h"
#include "tracking/sight.h"

namespace plumbline {

// Call it once, on any thread. It owns all that it needs, and may take long, so it is called for keyframes alone.
using PendingImages = std::function<stored::KeyframeImages()>;

// It reads the caller's pixels until keep_pixels(). After that it may pass to another thread.
class Perception : public Sight {
 public:
  void keep_pixels() { frame_ = with_own_pixels(frame_); }

  // Needs keep_pixels(). The depth is masked, and unrolled by this sweep.
  [[nodiscard]] virtual PendingImages images(const Vector6& sweep) const = 0;

  [[nodiscard]] Fingerprints fingerprints() const override {
    return {fingerprint_of(frame_.image),
            fingerprint_of(frame_.depth.data != nullptr ? frame_.depth : frame_.right_image),
            frame_.depth_time_ns.value_or(frame_.time_ns)};
  }

 protected:
  explicit Perception(Frame frame) : Sight(to_gray(frame.image)), frame_(std::move(frame)) {}

  [[nodiscard]] const Frame& frame() const { return frame_; }

 private:
  Frame frame_;
};

// What the last frames say about this one.
struct Expectation {
  SE3 depth_from_colour;
  double scene_depth_m = 1;  // For a frame that shows no depth of its own.
  Vector3 right_turn_rad = Vector3::Zero();
};

// Several threads may use its perceptions at once, each its own. It has to outlive them, but not their images.
class FrontEnd {
 public:
  virtual ~FrontEnd() = default;

  // Expects a frame that check_frame has passed.
  virtual std::unique_ptr<Perception> perceive(const Frame& frame, const Expectation& expected) = 0;

  // Completes "tracking could not start:" for frames without depth.
  [[nodiscard]] virtual std::string why_no_depth() const = 0;

  [[nodiscard]] virtual std::vector<std::string> warnings() const { return {}; }
};

// These keep a reference to the setup.
std::unique_ptr<FrontEnd> make_rgbd_front_end(const Rig& rig, const Setup& setup);
std::unique_ptr<FrontEnd> make_stereo_front_end(const Rig& rig, const Setup& setup);
std::unique_ptr<FrontEnd> make_mono_front_end(const Setup& setup);

inline Vector2 middle_of(const Keypoint& keypoint) { return keypoint.pixel.cast<double>(); }
inline Vector2 middle_of(const Keyline& keyline) { return keyline.pixels.at(0.5); }

inline void take_colours(Features& features, const Lens& lens, const ImageView& image) {
  for_each_kind([&](auto kind) {
    for (auto& feature : features[kind]) {
      const Vector2 raw = lens.distort(middle_of(feature));
      feature.rgb = colour_at(image, std::clamp<int>(std::lround(raw.x()), 0, image.width - 1),
                              std::clamp<int>(std::lround(raw.y()), 0, image.height - 1));
    }
  });
}

}  // namespace plumbline
