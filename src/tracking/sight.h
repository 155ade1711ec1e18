// A frame as tracking sees it, whatever the sensor. At first it holds only what following needs, which is all that most
// frames ever cost. The rest is worked out when it is asked for.
#pragma once

#include <memory>
#include <optional>

#include "features/features.h"
#include "features/pyramid.h"

namespace plumbline {

// What detection finds in a frame: for keyframes, and for recovery.
struct Description {
  Features features;
  Pyramid pyramid;         // Of the keypoints' levels.
  bool has_depth = false;  // Whether the sensor measured any.
};

class Sight {
 public:
  virtual ~Sight() = default;

  // The image, halved again and again.
  [[nodiscard]] const std::shared_ptr<const Pyramid>& octaves() const { return octaves_; }

  // Zero where the sensor has none, or none that is cheap.
  virtual float depth_at(const Vector2& /*ideal_pixel*/, double /*expected_m*/) { return 0; }
  virtual void add_depth(Keyline& /*keyline*/) {}
  // Null without a depth camera.
  virtual const Surface* surface() { return nullptr; }

  [[nodiscard]] bool is_described() const { return description_.has_value(); }
  Description& description() { return description_ ? *description_ : description_.emplace(describe()); }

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

}  // namespace plumbline
