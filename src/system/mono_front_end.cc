#include "features/line_extractor.h"
#include "features/orb.h"
#include "system/front_end.h"

namespace plumbline {
namespace {

class MonoPerception final : public Perception {
 public:
  MonoPerception(const Setup& setup, KeypointExtractor& keypoints, const Frame& frame, double scene_depth_m)
      : Perception({.time_ns = frame.time_ns, .image = frame.image, .storage = frame.storage}),
        setup_(setup),
        keypoints_(keypoints),
        scene_depth_m_(scene_depth_m) {}

  [[nodiscard]] Fingerprints fingerprints() const override { return {fingerprint_of(frame().image)}; }

  [[nodiscard]] PendingImages images(const Vector6& /*sweep*/) const override {
    return [frame = frame()] {
      return RgbdImage{to_colour(frame.image), DepthImage(frame.image.width, frame.image.height)};
    };
  }

 private:
  Description describe() override {
    const Options& options = setup_.options;
    Pyramid pyramid(octaves()->image(0), options.keypoints.levels, options.keypoints.scale_factor);
    Features features{.scene_depth_m = scene_depth_m_};
    if (admitted.image) features.points = keypoints_(pyramid, setup_.lens);
    if (admitted.image && options.lines.enabled) features.lines = extract_keylines(pyramid, setup_.lens, options.lines);
    for_each_kind([&](auto kind) { erase_hidden(setup_, setup_.lens, admitted.mask.get(), features[kind]); });
    take_colours(features, setup_.lens, frame().image);
    features.index(setup_.lens);
    return {std::move(features), std::move(pyramid)};
  }

  const Setup& setup_;
  KeypointExtractor& keypoints_;
  double scene_depth_m_;
};

class MonoFrontEnd final : public FrontEnd {
 public:
  explicit MonoFrontEnd(const Setup& setup) : setup_(setup), keypoints_(setup.options.keypoints) {}

  std::unique_ptr<Perception> perceive(const Frame& frame, const Expectation& expected) override {
    return std::make_unique<MonoPerception>(setup_, keypoints_, frame, expected.scene_depth_m);
  }

  [[nodiscard]] std::string why_no_depth() const override {
    return "a single camera has to move, best sideways, before a scene with texture. Turning on the spot shows no "
           "depth";
  }

 private:
  const Setup& setup_;
  KeypointExtractor keypoints_;
};

}  // namespace

std::unique_ptr<FrontEnd> make_mono_front_end(const Setup& setup) { return std::make_unique<MonoFrontEnd>(setup); }

}  // namespace plumbline
