#include "base/pixels.h"

#include <fmt/format.h>

#include <cstring>
#include <limits>
#include <string_view>

#include "base/simd.h"
#include "plumbline/error.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "base/pixels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace plumbline::HWY_NAMESPACE {
namespace {
namespace hn = hwy::HWY_NAMESPACE;

// The luma of ITU-R BT.601, in 256ths.
constexpr std::uint16_t red_weight = 77, green_weight = 150, blue_weight = 29;

void luma_row(const std::uint8_t* in, int width, int channels, bool blue_first, std::uint8_t* out) {
  const std::uint16_t first_weight = blue_first ? blue_weight : red_weight;
  const std::uint16_t third_weight = blue_first ? red_weight : blue_weight;
  int x = 0;
#if HWY_TARGET != HWY_SCALAR
  const hn::ScalableTag<std::uint8_t> d8;
  const hn::ScalableTag<std::uint16_t> d16;
  const auto low_byte = hn::Set(d16, 0x00ff);
  for (const int lanes = hn::Lanes(d8); x + lanes <= width; x += lanes) {
    hn::Vec<decltype(d8)> first, second, third, alpha;
    if (channels == 3) {
      hn::LoadInterleaved3(d8, in + 3 * x, first, second, third);
    } else {
      hn::LoadInterleaved4(d8, in + 4 * x, first, second, third, alpha);
    }
    // Even and odd pixels are the low and high bytes of 16-bit lanes, so that nothing has to be shuffled.
    auto even = hn::Set(d16, 128), odd = even;
    for (const auto& [channel, weight] :
         {std::pair(&first, first_weight), std::pair(&second, green_weight), std::pair(&third, third_weight)}) {
      even += (hn::BitCast(d16, *channel) & low_byte) * hn::Set(d16, weight);
      odd += hn::ShiftRight<8>(hn::BitCast(d16, *channel)) * hn::Set(d16, weight);
    }
    hn::StoreU(hn::BitCast(d8, hn::ShiftRight<8>(even) | hn::AndNot(low_byte, odd)), d8, out + x);
  }
#endif
  for (; x < width; ++x) {
    const std::uint8_t* pixel = in + channels * x;
    out[x] = (first_weight * pixel[0] + green_weight * pixel[1] + third_weight * pixel[2] + 128) / 256U;
  }
}

void metres_row(const std::uint16_t* in, int width, float units_per_m, float* out) {
  const hn::ScalableTag<float> df;
  const hn::Rebind<std::int32_t, decltype(df)> d32;
  const hn::Rebind<std::uint16_t, decltype(df)> d16;
  int x = 0;
  for (const int lanes = hn::Lanes(df); x + lanes <= width; x += lanes) {
    const auto units = hn::ConvertTo(df, hn::PromoteTo(d32, hn::LoadU(d16, in + x)));
    hn::StoreU(hn::IfThenElseZero(units < hn::Set(df, UINT16_MAX), units / hn::Set(df, units_per_m)), df, out + x);
  }
  for (; x < width; ++x) out[x] = in[x] < UINT16_MAX ? static_cast<float>(in[x]) / units_per_m : 0;
}

void clear_invalid_depths(float* depths_m, int width) {
  constexpr float infinity = std::numeric_limits<float>::infinity();
  const hn::ScalableTag<float> df;
  int x = 0;
  for (const int lanes = hn::Lanes(df); x + lanes <= width; x += lanes) {
    const auto depth = hn::LoadU(df, depths_m + x);
    const auto valid = hn::And(depth > hn::Zero(df), depth < hn::Set(df, infinity));
    hn::StoreU(hn::IfThenElseZero(valid, depth), df, depths_m + x);
  }
  for (; x < width; ++x) depths_m[x] = depths_m[x] > 0 && depths_m[x] < infinity ? depths_m[x] : 0;
}

}  // namespace
}  // namespace plumbline::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace plumbline {
namespace {

HWY_EXPORT(luma_row);
HWY_EXPORT(metres_row);
HWY_EXPORT(clear_invalid_depths);

struct Layout {
  std::string_view name;
  int bytes_per_pixel = 0;
  bool blue_first = false;
  bool holds_depth = false;
};

Layout layout_of(PixelFormat format) {
  switch (format) {
    case PixelFormat::gray8:
      return {"gray8", 1};
    case PixelFormat::gray16:
      return {"gray16", 2};
    case PixelFormat::rgb8:
      return {"rgb8", 3};
    case PixelFormat::bgr8:
      return {.name = "bgr8", .bytes_per_pixel = 3, .blue_first = true};
    case PixelFormat::rgba8:
      return {"rgba8", 4};
    case PixelFormat::bgra8:
      return {.name = "bgra8", .bytes_per_pixel = 4, .blue_first = true};
    case PixelFormat::depth16:
      return {.name = "depth16", .bytes_per_pixel = 2, .holds_depth = true};
    case PixelFormat::depth_float:
      return {.name = "depth_float", .bytes_per_pixel = 4, .holds_depth = true};
  }
  throw Error(fmt::format("{} is not a pixel format. Use a value of PixelFormat.", static_cast<int>(format)));
}

std::size_t row_bytes(const ImageView& view) {
  return static_cast<std::size_t>(view.width) * layout_of(view.format).bytes_per_pixel;
}

// Bytes, because a caller's wider samples need not be aligned.
const std::uint8_t* row_of(const ImageView& view, int y) {
  return static_cast<const std::uint8_t*>(view.data) +
         y * (view.stride_bytes > 0 ? view.stride_bytes : row_bytes(view));
}

void check_view(const ImageView& view, std::string_view name, const Camera& camera) {
  if (view.data == nullptr) {
    throw Error(
        fmt::format("The frame's {} has no pixels: its data pointer is null. An RGB-D frame needs image and "
                    "depth, a stereo frame image and right_image.",
                    name));
  }
  if (view.width != camera.width || view.height != camera.height) {
    throw Error(fmt::format(
        "The frame's {} is {}x{} pixels, but the calibration is for {}x{}. Give the calibration of these images; "
        "depth has to be registered to colour, pixel for pixel.",
        name, view.width, view.height, camera.width, camera.height));
  }
  // A negative stride, converted, is one that no buffer could hold.
  const auto max_stride = static_cast<std::size_t>(std::numeric_limits<std::int32_t>::max());
  if (view.stride_bytes != 0 && (view.stride_bytes < row_bytes(view) || view.stride_bytes > max_stride)) {
    throw Error(fmt::format(
        "The frame's {} has a stride of {} bytes, but a row of {} {} pixels takes {}. Give the distance from one row "
        "down to the next in bytes, or 0 if rows are not padded.",
        name, static_cast<std::ptrdiff_t>(view.stride_bytes), view.width, layout_of(view.format).name,
        row_bytes(view)));
  }
}

void check_formats(const Frame& frame) {
  const Layout image = layout_of(frame.image.format), depth = layout_of(frame.depth.format);
  if (image.holds_depth) {
    throw Error(fmt::format(
        "The frame's image has the format {}, but it has to be grey or colour. Are image and depth swapped?",
        image.name));
  }
  if (frame.depth.format == PixelFormat::gray16) {
    throw Error("The frame's depth image has the format gray16. Mark 16-bit depth as depth16.");
  }
  if (!depth.holds_depth) {
    throw Error(fmt::format(
        "The frame's depth image is 8-bit ({}), which is a picture of depth and holds no distances. Give the sensor's "
        "16-bit values (depth16) or metres (depth_float).",
        depth.name));
  }
}

}  // namespace

void check_frame(const Frame& frame, const Rig& rig) {
  check_view(frame.image, "image", rig.camera);
  if (rig.is_mono) {
    if (layout_of(frame.image.format).holds_depth)
      throw Error("The frame's image has a depth format, but that of a single camera has to be grey or colour.");
    return;
  }
  if (!rig.right) {
    check_view(frame.depth, "depth image", rig.camera);
    check_formats(frame);
    return;
  }
  check_view(frame.right_image, "right image", rig.right->camera);
  if (layout_of(frame.image.format).holds_depth || layout_of(frame.right_image.format).holds_depth) {
    throw Error("One of the frame's images has a depth format, but those of a stereo rig have to be grey or colour.");
  }
}

GrayImage to_gray(const ImageView& view) {
  const Layout layout = layout_of(view.format);
  GrayImage gray(view.width, view.height);
  for (int y = 0; y < view.height; ++y) {
    const std::uint8_t* in = row_of(view, y);
    std::uint8_t* out = gray.row(y);
    if (view.format == PixelFormat::gray8) {
      std::memcpy(out, in, view.width);
    } else if (view.format == PixelFormat::gray16) {
      for (int x = 0; x < view.width; ++x) {
        std::uint16_t value = 0;
        std::memcpy(&value, in + 2 * x, sizeof value);
        out[x] = value / 256U;
      }
    } else {
      HWY_DYNAMIC_DISPATCH(luma_row)(in, view.width, layout.bytes_per_pixel, layout.blue_first, out);
    }
  }
  return gray;
}

ColourImage to_colour(const ImageView& view) {
  const Layout layout = layout_of(view.format);
  ColourImage colour(view.width, view.height);
  if (layout.bytes_per_pixel < 3) {
    const GrayImage gray = to_gray(view);
    for (std::size_t i = 0; i < gray.pixels().size(); ++i) colour.pixels()[i].fill(gray.pixels()[i]);
    return colour;
  }
  const int red = layout.blue_first ? 2 : 0;
  for (int y = 0; y < view.height; ++y) {
    const std::uint8_t* in = row_of(view, y);
    Rgb* out = colour.row(y);
    if (view.format == PixelFormat::rgb8) {
      std::memcpy(out, in, row_bytes(view));
    } else {
      for (int x = 0; x < view.width; ++x, in += layout.bytes_per_pixel) out[x] = {in[red], in[1], in[2 - red]};
    }
  }
  return colour;
}

Rgb colour_at(const ImageView& view, int x, int y) {
  return to_colour({row_of(view, y) + x * layout_of(view.format).bytes_per_pixel, 1, 1, 0, view.format})(0, 0);
}

DepthImage to_depth(const ImageView& view, double units_per_m) {
  DepthImage depth(view.width, view.height);
  std::vector<std::uint16_t> aligned(view.width);
  for (int y = 0; y < view.height; ++y) {
    if (view.format == PixelFormat::depth16) {
      std::memcpy(aligned.data(), row_of(view, y), row_bytes(view));
      HWY_DYNAMIC_DISPATCH(metres_row)(aligned.data(), view.width, static_cast<float>(units_per_m), depth.row(y));
    } else {
      std::memcpy(depth.row(y), row_of(view, y), row_bytes(view));
      HWY_DYNAMIC_DISPATCH(clear_invalid_depths)(depth.row(y), view.width);
    }
  }
  return depth;
}

Frame with_own_pixels(const Frame& frame) {
  Frame copy{frame.time_ns, frame.image, frame.depth, frame.depth_time_ns, nullptr, frame.right_image};
  const auto storage = std::make_shared<std::array<std::vector<std::uint8_t>, 3>>();
  auto bytes = storage->begin();
  for (ImageView* const view : {&copy.image, &copy.depth, &copy.right_image}) {
    if (view->data == nullptr) continue;
    const std::size_t size = row_bytes(*view);
    bytes->reserve(size * view->height);
    for (int y = 0; y < view->height; ++y) bytes->insert(bytes->end(), row_of(*view, y), row_of(*view, y) + size);
    view->data = bytes++->data();
    view->stride_bytes = 0;
  }
  copy.storage = storage;
  return copy;
}

}  // namespace plumbline
#endif
