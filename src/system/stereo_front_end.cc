#include <atomic>
#include <mutex>

#include "features/orb.h"
#include "stereo/calibration_check.h"
#include "stereo/dense_stereo.h"
#include "stereo/stereo_lines.h"
#include "stereo/stereo_points.h"
#include "system/front_end.h"

namespace plumbline {
namespace {

// Beyond this many baselines, a view is of things too far away to say how large a step is.
constexpr double max_scene_baselines = 60;

// Zero if no feature has a depth.
double median_depth_m(const Features& features) {
  std::vector<float> depths_m;
  for (const Keypoint& point : features.points) {
    if (point.has_depth()) depths_m.push_back(point.depth_m);
  }
  for (const Keyline& line : features.lines) {
    if (line.has_depth()) depths_m.insert(depths_m.end(), {line.start_depth_m, line.end_depth_m});
  }
  if (depths_m.empty()) return 0;
  const auto middle = depths_m.begin() + std::ssize(depths_m) / 2;
  std::ranges::nth_element(depths_m, middle);
  return *middle;
}

// The right image only has to offer partners: plenty of them, and its full resolution shows nearly all.
Options for_partner_lines(Options options) {
  options.lines.count *= 2;
  options.lines.levels = 1;
  return options;
}

// Holds the calibration against the first frame that allows it.
class CalibrationCheck {
 public:
  void operator()(const StereoPair& pair, const Eye& left, const Eye& right) {
    if (is_done_) return;
    const std::optional<CalibrationVerdict> verdict = judge_calibration(pair, left, right);
    if (!verdict) return;
    std::optional<std::string> complaint = verdict->complaint();
    const std::scoped_lock lock(mutex_);
    if (!is_done_.exchange(true) && complaint) warnings_.push_back(std::move(*complaint));
  }

  [[nodiscard]] std::vector<std::string> warnings() const {
    const std::scoped_lock lock(mutex_);
    return warnings_;
  }

 private:
  std::atomic<bool> is_done_ = false;
  mutable std::mutex mutex_;
  std::vector<std::string> warnings_;
};

struct StereoSensor {
  StereoSensor(const Rig& rig, const Options& all_options)
      : options(all_options),
        pair(rig),
        keypoints(options.keypoints),
        left_lines(rig.camera, options),
        right_lines(rig.right.value().camera, for_partner_lines(options)),
        dense(options.dense.method == DenseMethod::none ? nullptr : std::make_shared<const DenseStereo>(rig)) {}

  const Options& options;
  StereoPair pair;
  KeypointExtractor keypoints;
  LineFinder left_lines;
  LineFinder right_lines;
  std::shared_ptr<const DenseStereo> dense;  // Without a dense map, matching is left to whoever builds one.
  CalibrationCheck check_calibration;
};

class StereoPerception final : public Perception {
 public:
  StereoPerception(StereoSensor& sensor, const Frame& frame, const Expectation& expected)
      : Perception(frame), sensor_(sensor), expected_depth_m_(expected.scene_depth_m) {}

  float depth_at(const Vector2& ideal_pixel, double expected_m) override {
    if (!sensor_.options.tracking.stereo_every_frame) return 0;
    if (!right_octaves_) right_octaves_ = octaves_of(to_gray(frame().right_image));
    return stereo_depth_near(sensor_.pair, *octaves(), *right_octaves_, {.pixel = ideal_pixel.cast<float>()},
                             expected_m);
  }

  [[nodiscard]] PendingImages images() const override {
    return [frame = frame(), dense = sensor_.dense]() -> stored::KeyframeImages {
      stored::StereoImages images{to_colour(frame.image), to_gray(frame.image), to_gray(frame.right_image)};
      if (!dense) return images;
      return RgbdImage{std::move(images.colour), dense->depth(images.left, images.right)};
    };
  }

 private:
  [[nodiscard]] Eye look(GrayImage image, Side side) const {
    const KeypointOptions& options = sensor_.options.keypoints;
    const Lens& lens = sensor_.pair.lens(side);
    Eye eye{Pyramid(std::move(image), options.levels, options.scale_factor)};
    eye.keypoints = usable_keypoints(sensor_.keypoints(eye.pyramid, lens), lens);
    return eye;
  }

  Description describe() override {
    const StereoPair& pair = sensor_.pair;
    Eye left = look(octaves()->image(0), Side::left);
    const Eye right = look(to_gray(frame().right_image), Side::right);
    sensor_.check_calibration(pair, left, right);
    measure_stereo_depths(pair, left, right);
    Features features;
    features.points = std::move(left.keypoints);
    if (sensor_.options.lines.enabled) {
      features.lines = sensor_.left_lines(left.pyramid);
      measure_stereo_depths(pair, features.lines, sensor_.right_lines(right.pyramid));
    }
    take_colours(features, pair.lens(Side::left), frame().image);
    features.index(pair.lens(Side::left));
    const double depth_m = median_depth_m(features);
    features.scene_depth_m =
        depth_m > 0 ? std::min(depth_m, max_scene_baselines * pair.baseline_m()) : expected_depth_m_;
    return {std::move(features), std::move(left.pyramid), depth_m > 0};
  }

  StereoSensor& sensor_;
  double expected_depth_m_;
  std::optional<Pyramid> right_octaves_;
};

class StereoFrontEnd final : public FrontEnd {
 public:
  StereoFrontEnd(const Rig& rig, const Setup& setup) : sensor_(rig, setup.options) {}

  std::unique_ptr<Perception> perceive(const Frame& frame, const Expectation& expected) override {
    return std::make_unique<StereoPerception>(sensor_, frame, expected);
  }

  [[nodiscard]] std::string why_no_depth() const override {
    return "nothing in the left image was found in the right one; they are dark or plain, or do not fit the "
           "calibration";
  }

  [[nodiscard]] std::vector<std::string> warnings() const override { return sensor_.check_calibration.warnings(); }

 private:
  StereoSensor sensor_;
};

}  // namespace

std::unique_ptr<FrontEnd> make_stereo_front_end(const Rig& rig, const Setup& setup) {
  return std::make_unique<StereoFrontEnd>(rig, setup);
}

}  // namespace plumbline
