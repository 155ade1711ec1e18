#pragma once

#include <memory>

#include "dense/dense_map.h"

namespace plumbline {

// The part of a frame that shows what has changed since the keyframes were taken.
class Glimpse {
 public:
  // Keeps the pixels that have a depth.
  explicit Glimpse(const RgbdImage& image) : width_(image.depth.width()), height_(image.depth.height()) {
    for (std::uint32_t i = 0; i < image.depth.pixels().size(); ++i) {
      if (image.depth.pixels()[i] > 0) pixels_.push_back({i, image.depth.pixels()[i], image.colour.pixels()[i]});
    }
    pixels_.shrink_to_fit();
  }

  [[nodiscard]] RgbdImage image() const {
    RgbdImage whole{{width_, height_}, {width_, height_}};
    for (const auto& [index, depth_m, colour] : pixels_) {
      whole.depth.pixels()[index] = depth_m;
      whole.colour.pixels()[index] = colour;
    }
    return whole;
  }

  [[nodiscard]] std::size_t bytes() const { return pixels_.size() * sizeof(Pixel); }

 private:
  struct Pixel {
    std::uint32_t index;
    float depth_m;
    Rgb colour;
  };

  int width_;
  int height_;
  std::vector<Pixel> pixels_;
};

struct PlacedGlimpse {
  std::shared_ptr<const Glimpse> glimpse;
  SE3 world_from_camera;  // When the depth image was taken.
};

}  // namespace plumbline
