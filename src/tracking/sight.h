// One frame, as tracking sees it through any kind of sensor. It computes only what it is asked for.
#pragma once

#include <memory>
#include <optional>

#include "features/pyramid.h"
#include "features/view_mask.h"
#include "stereo/epipolar_fit.h"
#include "tracking/setup.h"

namespace plumbline {

// What detection finds in a frame: for keyframes, and for recovery.
struct Description {
  Features features;
  Pyramid pyramid;         // Of the keypoints' levels.
  bool has_depth = false;  // Whether the sensor measured any.
  std::optional<EpipolarFit> epipolar;
};

// Equal for images that are the same. Zero for one that is blank, which may well be the same twice.
struct Fingerprints {
  std::size_t image = 0;
  std::size_t depth = 0;  // Or of the right image.
  std::int64_t depth_time_ns = 0;
};

// What of a frame counts.
struct Admitted {
  bool image = true;
  bool depth = true;
  std::shared_ptr<const ViewMask> mask;
  std::shared_ptr<const ViewMask> lasting_mask;  // Without what is only suspected, so that a map may go by it.
};

class Sight {
 public:
  virtual ~Sight() = default;

  // The image, halved again and again.
  [[nodiscard]] const std::shared_ptr<const Pyramid>& octaves() const { return octaves_; }

  [[nodiscard]] virtual Fingerprints fingerprints() const { return {}; }
  // Whether it is too exact to come from a real sensor. False where that cannot be told.
  [[nodiscard]] virtual bool is_rendered() const { return false; }

  // Zero where the sensor has none, or none that is cheap. These pay no heed to what is admitted.
  [[nodiscard]] virtual float depth_of_raw_pixel(int /*x*/, int /*y*/) const { return 0; }
  virtual float depth_at(const Vector2& /*ideal_pixel*/, double /*expected_m*/) { return 0; }
  virtual void add_depth(Keyline& /*keyline*/) {}

  // Null without a depth camera. This and the description hold only what is admitted when they are first asked for.
  virtual const Surface* surface() { return nullptr; }
  [[nodiscard]] bool is_described() const { return description_.has_value(); }
  Description& description() { return description_ ? *description_ : description_.emplace(describe()); }
  void forget_description() { description_.reset(); }

  Admitted admitted;

 protected:
  explicit Sight(GrayImage image) : octaves_(std::make_shared<const Pyramid>(octaves_of(std::move(image)))) {}

  static Pyramid octaves_of(GrayImage image) {
    constexpr int all_levels = 16;
    return {std::move(image), all_levels, 2};
  }

 private:
  virtual Description describe() = 0;

  std::shared_ptr<const Pyramid> octaves_;
  std::optional<Description> description_;
};

inline bool is_hidden(const Setup& setup, const Lens& lens, const ViewMask& mask, const Keypoint& keypoint) {
  return mask.hides_point(lens, keypoint.pixel.cast<double>(), setup.model.level_scales[keypoint.level]);
}
inline bool is_hidden(const Setup& /*setup*/, const Lens& lens, const ViewMask& mask, const Keyline& keyline) {
  return mask.hides_line(lens, keyline.pixels);
}

// The mask may be null.
template <class Feature>
void erase_hidden(const Setup& setup, const Lens& lens, const ViewMask* mask, std::vector<Feature>& features) {
  if (mask != nullptr) std::erase_if(features, [&](const Feature& one) { return is_hidden(setup, lens, *mask, one); });
}

}  // namespace plumbline
