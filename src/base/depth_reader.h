#pragma once

#include <cstring>
#include <limits>

#include "base/image.h"
#include "plumbline/frame.h"

namespace plumbline {

// Someone else's depth image, converted only where it is read. It gives what to_depth() would.
class DepthReader {
 public:
  // Expects a view that check_frame has passed.
  DepthReader(const ImageView& view, double units_per_m)
      : bytes_(static_cast<const std::uint8_t*>(view.data)),
        width_(view.width),
        height_(view.height),
        is_float_(view.format == PixelFormat::depth_float),
        stride_(view.stride_bytes > 0 ? view.stride_bytes : view.width * (is_float_ ? sizeof(float) : 2)),
        units_per_m_(static_cast<float>(units_per_m)) {}
  DepthReader(const DepthImage& image)
      : DepthReader({image.row(0), image.width(), image.height(), 0, PixelFormat::depth_float}, 1) {}

  [[nodiscard]] int width() const { return width_; }
  [[nodiscard]] int height() const { return height_; }

  // In metres. Zero means no measurement.
  float operator()(int x, int y) const {
    if (!is_float_) {
      const auto units = sample<std::uint16_t>(x, y);
      return units < UINT16_MAX ? static_cast<float>(units) / units_per_m_ : 0;
    }
    const auto depth_m = sample<float>(x, y);
    return depth_m > 0 && depth_m < std::numeric_limits<float>::infinity() ? depth_m : 0;
  }

 private:
  template <class Sample>
  [[nodiscard]] Sample sample(int x, int y) const {
    Sample value;  // A caller's samples need not be aligned.
    std::memcpy(&value, bytes_ + y * stride_ + x * sizeof value, sizeof value);
    return value;
  }

  const std::uint8_t* bytes_;
  int width_;
  int height_;
  bool is_float_;
  std::size_t stride_;
  float units_per_m_;
};

}  // namespace plumbline
