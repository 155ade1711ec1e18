#pragma once

#include <string_view>

#include "io/raw_image.h"

namespace plumbline {

// The data of a sensor_msgs/CompressedImage. `format` is "jpeg" or "png", or as image_transport writes it:
// "rgb8; jpeg compressed bgr8", "32FC1; compressedDepth png", "16UC1; compressedDepth rvl", "zstd".
DecodedImage decode_compressed_image(std::string_view format, std::string_view data);

// The fields of the image that the zstd transport puts in front. Its bytes are still compressed.
RawImage read_zstd_transport(std::string_view data);

}  // namespace plumbline
