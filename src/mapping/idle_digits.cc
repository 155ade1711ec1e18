#include "mapping/idle_digits.h"

#include <algorithm>
#include <bit>

namespace plumbline {
namespace {

// The angle has served its purpose once there is a descriptor.
std::shared_ptr<const Features> without_idle_digits(Features features, const Lens& lens) {
  constexpr float steps_per_px = 128;
  constexpr std::uint32_t depth_unit = 1U << 8U;  // Of a float's 23 bits, 15 stay.
  const auto rounded = [=]<class Pixel>(const Pixel& pixel) -> Pixel {
    return (pixel * steps_per_px).array().round() / steps_per_px;
  };
  for (Keypoint& point : features.points) {
    point.pixel = rounded(point.pixel);
    point.depth_m =
        std::bit_cast<float>((std::bit_cast<std::uint32_t>(point.depth_m) + depth_unit / 2) & ~(depth_unit - 1));
    point.angle_rad = 0;
  }
  for (Keyline& line : features.lines) line.pixels = {rounded(line.pixels.start), rounded(line.pixels.end)};
  features.index(lens);
  return std::make_shared<const Features>(std::move(features));
}

// The error stays below a hundredth of the patch's contrast.
std::shared_ptr<const Patch> without_idle_digits(Patch patch) {
  constexpr int contrast_for_one_bit = 32, contrast_for_two_bits = 128;
  const auto [darkest, brightest] = std::ranges::minmax(patch.pixels);
  const int contrast = brightest - darkest;
  const unsigned idle = contrast >= contrast_for_two_bits ? 3 : contrast >= contrast_for_one_bit ? 1 : 0;
  for (std::uint8_t& pixel : patch.pixels) pixel &= ~idle;
  return std::make_shared<const Patch>(patch);
}

}  // namespace

void drop_idle_digits(const Lens& lens, NewKeyframe& keyframe) {
  keyframe.view.features.replace(without_idle_digits(*keyframe.view.features, lens));
  for (std::shared_ptr<const Patch>& patch : keyframe.patches) {
    if (patch) patch = without_idle_digits(*patch);
  }
}

}  // namespace plumbline
