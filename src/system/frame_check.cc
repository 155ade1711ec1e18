#include "system/frame_check.h"

#include <algorithm>

#include "base/pixels.h"
#include "recordings/marked_holes.h"
#include "system/projector_dots.h"

namespace plumbline {
namespace {

// Odd, since a projector may be on in every second frame.
constexpr std::size_t frames_between_looks = 127;
constexpr std::size_t first_frames_looked_at = 2;

// An infrared image may be stored with three channels.
bool is_colourless(const ImageView& image) {
  if (image.format == PixelFormat::gray8 || image.format == PixelFormat::gray16) return true;
  const auto is_grey = [](const ImageView& view) {
    const ColourImage colour = to_colour(view);
    return std::ranges::all_of(colour.pixels(), [](const Rgb& rgb) { return rgb[0] == rgb[1] && rgb[1] == rgb[2]; });
  };
  return is_grey({image.data, image.width, 1, 0, image.format}) && is_grey(image);
}

}  // namespace

bool FrameCheck::is_due() const { return frames_ < first_frames_looked_at || frames_ % frames_between_looks == 0; }

void FrameCheck::look_at_depth(const Frame& frame) {
  if (!holes_ && is_due() && has_depth_) holes_ = name_marked_holes(frame.depth);
  ++frames_;
}

void FrameCheck::look_at_all(const Frame& frame) {
  if (!has_dots_ && is_due()) has_dots_ = is_colourless(frame.image) && shows_projector_dots(to_gray(frame.image));
  look_at_depth(frame);
}

Frame FrameCheck::mended(Frame frame) const {
  if (!has_dots_) return frame;
  struct Storage {
    std::shared_ptr<const void> given;
    GrayImage left;
    GrayImage right;
  };
  const auto storage = std::make_shared<Storage>(Storage{std::move(frame.storage)});
  const auto replace = [](ImageView& view, GrayImage& kept) {
    kept = without_dots(to_gray(view));
    view = {kept.row(0), kept.width(), kept.height()};
  };
  replace(frame.image, storage->left);
  if (is_stereo_) replace(frame.right_image, storage->right);
  frame.storage = storage;
  return frame;
}

std::vector<std::string> FrameCheck::warnings() const {
  std::vector<std::string> all;
  if (holes_) all.push_back(*holes_);
  if (has_dots_) {
    all.emplace_back(
        "the images show the dots of a projector, which move with the camera and mislead tracking. They are filtered "
        "out, and fine detail with them. For the best result, switch the emitter off or use the colour camera");
  }
  return all;
}

}  // namespace plumbline
