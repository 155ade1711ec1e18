#include "features/line_depth.h"
#include "features/line_extractor.h"
#include "features/orb.h"
#include "features/point_depth.h"
#include "system/depth_unrolling.h"
#include "system/front_end.h"

namespace plumbline {
namespace {

constexpr double max_depth_surprise = 0.08;  // As a share of the depth that is expected.

struct RgbdSensor {
  const Setup& setup;
  double depth_units_per_m;
  KeypointExtractor keypoints;
};

class RgbdPerception final : public Perception {
 public:
  RgbdPerception(RgbdSensor& sensor, const Frame& frame, const Expectation& expected)
      : Perception(frame), sensor_(sensor), setup_(sensor.setup), expected_(expected) {}

  [[nodiscard]] bool is_rendered() const override { return is_without_noise(depth(), sensor_.depth_units_per_m); }
  [[nodiscard]] float depth_of_raw_pixel(int x, int y) const override { return depth()(x, y); }

  // On a depth edge the pixel may show the other surface.
  float depth_at(const Vector2& ideal_pixel, double expected_m) override {
    const float depth_m = sampler().at(ideal_pixel, expected_m);
    return std::abs(depth_m - expected_m) < max_depth_surprise * expected_m ? depth_m : 0;
  }

  void add_depth(Keyline& keyline) override { measure(keyline); }

  const Surface* surface() override {
    if (surface_) return &*surface_;
    surface_ = make_surface(depth(), setup_.lens, expected_.depth_from_colour);
    if (admitted.mask) admitted.mask->erase(*surface_);
    if (!admitted.depth) std::ranges::fill(surface_->facets.pixels(), Facet());
    return &*surface_;
  }

  [[nodiscard]] PendingImages images(const Vector6& sweep) const override {
    return [frame = frame(), units_per_m = sensor_.depth_units_per_m, admitted = admitted, lens = setup_.lens, sweep] {
      DepthImage depth =
          admitted.depth ? to_depth(frame.depth, units_per_m) : DepthImage(frame.depth.width, frame.depth.height);
      if (admitted.lasting_mask) admitted.lasting_mask->erase(depth);
      return RgbdImage{to_colour(frame.image), unrolled(std::move(depth), lens, sweep, units_per_m)};
    };
  }

 private:
  [[nodiscard]] DepthReader depth() const { return {frame().depth, sensor_.depth_units_per_m}; }

  [[nodiscard]] DepthSampler sampler() const { return {depth(), setup_.lens, expected_.depth_from_colour}; }

  void measure(auto& feature) const { measure_depth(feature, sampler(), setup_.lens.pinhole(), setup_.options.depth); }

  Description describe() override {
    const Options& options = setup_.options;
    Pyramid pyramid(octaves()->image(0), options.keypoints.levels, options.keypoints.scale_factor);
    Features features{.surface = *surface()};
    if (admitted.image) features.points = sensor_.keypoints(pyramid, setup_.lens);
    if (admitted.image && options.lines.enabled) features.lines = extract_keylines(pyramid, setup_.lens, options.lines);
    for_each_kind([&](auto kind) {
      erase_hidden(setup_, setup_.lens, admitted.mask.get(), features[kind]);
      if (!admitted.depth) return;
      for (auto& feature : features[kind]) measure(feature);
    });
    take_colours(features, setup_.lens, frame().image);
    features.index(setup_.lens);
    const double depth_m = features.surface.median_depth_m();
    features.scene_depth_m = depth_m > 0 ? depth_m : expected_.scene_depth_m;
    return {std::move(features), std::move(pyramid), depth_m > 0};
  }

  RgbdSensor& sensor_;
  const Setup& setup_;
  Expectation expected_;
  std::optional<Surface> surface_;
};

class RgbdFrontEnd final : public FrontEnd {
 public:
  RgbdFrontEnd(const Rig& rig, const Setup& setup)
      : sensor_{setup, rig.depth_units_per_m, KeypointExtractor(setup.options.keypoints)} {}

  std::unique_ptr<Perception> perceive(const Frame& frame, const Expectation& expected) override {
    return std::make_unique<RgbdPerception>(sensor_, frame, expected);
  }

  [[nodiscard]] std::string why_no_depth() const override { return "the depth images were empty"; }

 private:
  RgbdSensor sensor_;
};

}  // namespace

std::unique_ptr<FrontEnd> make_rgbd_front_end(const Rig& rig, const Setup& setup) {
  return std::make_unique<RgbdFrontEnd>(rig, setup);
}

}  // namespace plumbline
