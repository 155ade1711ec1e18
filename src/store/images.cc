#include "store/images.h"

#include "base/pixels.h"
#include "io/image_codecs.h"
#include "io/input_limits.h"
#include "plumbline/error.h"
#include "store/blob.h"
#include "store/camera_change.h"
#include "store/depth_codec.h"
#include "store/planes.h"
#include "store/settings.h"

namespace plumbline::stored {
namespace {

constexpr int jpeg_quality = 92;

// What a depth row holds. The first kind is only read.
constexpr std::uint8_t holds_units = 0, holds_floats = 1, holds_pair = 2, holds_sorted_units = 3;

DepthImage in_metres(const void* samples, PixelFormat format, const Rig& rig) {
  return to_depth({samples, rig.camera.width, rig.camera.height, 0, format}, rig.depth_units_per_m);
}

// The sensor's own 16-bit values where they give back exactly these depths, else the bits of the floats.
std::string encode_depth(const DepthImage& depth, std::int32_t rig_id, const Rig& rig) {
  const std::span<const float> depths_m = depth.pixels();
  const auto units_per_m = static_cast<float>(rig.depth_units_per_m);
  std::vector<std::uint16_t> units(depths_m.size());
  // Adding 2²³ leaves the nearest integer in a float's lowest bits, with no branch to keep the loop from vectorising.
  std::ranges::transform(depths_m, units.begin(), [units_per_m](float depth_m) {
    return static_cast<std::uint16_t>(std::bit_cast<std::uint32_t>(depth_m * units_per_m + 0x1p23F));
  });
  if (std::memcmp(in_metres(units.data(), PixelFormat::depth16, rig).row(0), depth.row(0), depths_m.size_bytes()) ==
      0) {
    return pack(to_bytes(rig_id, holds_sorted_units) + sorted_errors_of(units, depth.width()), Packing::by_sections);
  }
  std::vector<std::uint32_t> bits(depths_m.size());
  std::memcpy(bits.data(), depths_m.data(), depths_m.size_bytes());
  return pack(to_bytes(rig_id, holds_floats) + to_planes<std::uint32_t>(bits), Packing::entropy_coded);
}

ColourImage decode_colour(std::string_view jpeg, const Camera& camera) {
  DecodedImage image;
  try {
    image = decode_jpeg(jpeg);
  } catch (const Error& error) {
    damaged(error.what());
  }
  if (image.width != camera.width || image.height != camera.height) damaged("an image is not of its camera's size");
  return to_colour(image.view());
}

}  // namespace

ImageRows encode_images(const KeyframeImages& images, int rig_id, const Rig& rig) {
  if (const auto* const pair = std::get_if<StereoImages>(&images)) {
    const std::string planes = to_planes(pair->left.pixels()) + to_planes(pair->right.pixels());
    return {encode_jpeg(pair->colour, jpeg_quality), pack(to_bytes(rig_id, holds_pair) + planes, Packing::noise)};
  }
  const auto& [colour, depth] = std::get<RgbdImage>(images);
  const ImageView colour_view{colour.row(0), colour.width(), colour.height(), 0, PixelFormat::rgb8};
  check_frame(
      {.image = colour_view, .depth = {depth.row(0), depth.width(), depth.height(), 0, PixelFormat::depth_float}},
      Rig{rig.camera});
  return {encode_jpeg(colour, jpeg_quality), encode_depth(depth, rig_id, rig)};
}

std::string unpack_depth(std::string_view packed) {
  constexpr std::size_t header_bytes = sizeof(std::int32_t) + sizeof(std::uint8_t);
  return unpack(packed, header_bytes + sizeof(float) * max_image_pixels);
}

DepthImage ImageDecoder::match_pair(Reader& row, const Rig& rig) {
  if (!rig.right) damaged("a stereo pair is of a rig that has one camera");
  const auto read_image = [&](const Camera& camera) {
    const auto pixels = from_planes<std::uint8_t>(row, static_cast<std::size_t>(camera.width) * camera.height);
    return to_gray({pixels.data(), camera.width, camera.height, 0, PixelFormat::gray8});
  };
  const GrayImage left = read_image(rig.camera), right = read_image(rig.right->camera);
  if (std::string text = to_text(rig); text != stereo_rig_) {
    stereo_rig_.clear();
    stereo_.emplace(rig);
    stereo_rig_ = std::move(text);
  }
  return stereo_->depth(left, right);
}

RgbdImage ImageDecoder::decode(const ImageRows& rows, const Rigs& rigs, const Camera& camera) {
  const std::string bytes = unpack_depth(rows.depth);
  Reader row(bytes);
  std::int32_t rig_id = 0;
  std::uint8_t holds = 0;
  row(rig_id, holds);
  const Rig& rig = rig_with_id(rigs, rig_id);
  const std::size_t count = static_cast<std::size_t>(rig.camera.width) * rig.camera.height;
  if (holds > holds_sorted_units) damaged("a depth image is of an unknown kind");
  DepthImage depth;
  if (holds == holds_pair) {
    depth = match_pair(row, rig);
  } else if (holds == holds_floats) {
    depth = in_metres(from_planes<std::uint32_t>(row, count).data(), PixelFormat::depth_float, rig);
  } else {
    const std::vector<std::uint16_t> units = holds == holds_units
                                                 ? from_planes<std::uint16_t>(row, count)
                                                 : from_sorted_errors(row, rig.camera.width, rig.camera.height);
    depth = in_metres(units.data(), PixelFormat::depth16, rig);
  }
  return CameraChange(rig.camera, camera).apply({decode_colour(rows.colour, rig.camera), std::move(depth)});
}

}  // namespace plumbline::stored
