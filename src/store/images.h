// A keyframe's two images as rows.
#pragma once

#include <optional>
#include <string>
#include <variant>

#include "dense/dense_map.h"
#include "stereo/dense_stereo.h"
#include "store/blob.h"
#include "store/loader.h"

namespace plumbline::stored {

struct ImageRows {
  std::string colour;  // A JPEG file.
  std::string depth;   // Without loss. It also names the rig that took both, and may hold a stereo pair instead.
};

// A stereo pair whose depth has not been computed, since that costs more than all else about a keyframe.
struct StereoImages {
  ColourImage colour;
  GrayImage left;
  GrayImage right;
};

using KeyframeImages = std::variant<RgbdImage, StereoImages>;

ImageRows encode_images(const KeyframeImages& images, int rig_id, const Rig& rig);

// The rig's id, a byte that says what the row holds, and then that.
std::string unpack_depth(std::string_view packed);

// It keeps the tables for matching the last rig's stereo pairs.
class ImageDecoder {
 public:
  // As this camera would have taken them.
  RgbdImage decode(const ImageRows& rows, const Rigs& rigs, const Camera& camera);

 private:
  DepthImage match_pair(Reader& row, const Rig& rig);

  std::string stereo_rig_;  // As text.
  std::optional<DenseStereo> stereo_;
};

}  // namespace plumbline::stored
