#include <atomic>
#include <mutex>

#include "base/median.h"
#include "features/orb.h"
#include "geometry/so3.h"
#include "stereo/calibration_check.h"
#include "stereo/dense_stereo.h"
#include "stereo/stereo_lines.h"
#include "stereo/stereo_points.h"
#include "system/depth_unrolling.h"
#include "system/front_end.h"
#include "system/masked_depth.h"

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
  return upper_median(std::move(depths_m));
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

// The rig with the right camera turned as it has been found to be.
class TurnedRig {
 public:
  TurnedRig(const Rig& given, const Vector3& turn_rad)
      : turn_rad(turn_rad), pair(turned(given, turn_rad)), rig_(turned(given, turn_rad)) {}

  // It is made when it is first needed, on any thread.
  [[nodiscard]] const DenseStereo& dense() const {
    std::call_once(has_dense_, [&] { dense_.emplace(rig_); });
    return *dense_;
  }

  Vector3 turn_rad;
  StereoPair pair;

 private:
  static Rig turned(const Rig& given, const Vector3& turn_rad) {
    Rig rig{given.camera, given.depth_units_per_m, given.right};
    if (turn_rad.isZero(0)) return rig;
    SE3 left_from_right = to_se3(rig.right.value().left_from_right);
    left_from_right.rotation = rotation_exp(turn_rad) * left_from_right.rotation;
    rig.right.value().left_from_right = to_pose(left_from_right);
    return rig;
  }

  Rig rig_;
  mutable std::once_flag has_dense_;
  mutable std::optional<DenseStereo> dense_;
};

struct StereoSensor {
  StereoSensor(const Rig& rig, const Setup& all)
      : setup(all),
        options(all.options),
        depth_units_per_m(rig.depth_units_per_m),
        keypoints(options.keypoints),
        left_lines(rig.camera, options),
        right_lines(rig.right.value().camera, for_partner_lines(options)),
        right_mask(rig.right_mask.pixels.empty() ? nullptr : std::make_shared<const ViewMask>(rig.right_mask)) {}

  const Setup& setup;
  const Options& options;
  double depth_units_per_m;
  KeypointExtractor keypoints;
  LineFinder left_lines;
  LineFinder right_lines;
  std::shared_ptr<const ViewMask> right_mask;
  CalibrationCheck check_calibration;
};

class StereoPerception final : public Perception {
 public:
  StereoPerception(StereoSensor& sensor, std::shared_ptr<const TurnedRig> rig, const Frame& frame,
                   const Expectation& expected)
      : Perception(frame), sensor_(sensor), rig_(std::move(rig)), expected_depth_m_(expected.scene_depth_m) {}

  float depth_at(const Vector2& ideal_pixel, double expected_m) override {
    if (!sensor_.options.tracking.stereo_every_frame || is_hidden_on_the_right(ideal_pixel, expected_m)) return 0;
    if (!right_octaves_) right_octaves_ = octaves_of(to_gray(frame().right_image));
    return stereo_depth_near(rig_->pair, *octaves(), *right_octaves_, {.pixel = ideal_pixel.cast<float>()}, expected_m);
  }

  // Without a dense map, matching is left to whoever builds one, unless it takes more than the given calibration.
  [[nodiscard]] PendingImages images(const Vector6& sweep) const override {
    const bool is_as_given =
        admitted.depth && !admitted.lasting_mask && !sensor_.right_mask && sweep.isZero(0) && rig_->turn_rad.isZero(0);
    const bool keeps_pair = is_as_given && sensor_.options.dense.method == DenseMethod::none;
    return [frame = frame(), rig = rig_, admitted = admitted, right_mask = sensor_.right_mask, keeps_pair, sweep,
            units_per_m = sensor_.depth_units_per_m]() -> stored::KeyframeImages {
      stored::StereoImages images{to_colour(frame.image), to_gray(frame.image), to_gray(frame.right_image)};
      if (keeps_pair) return images;
      DepthImage depth = admitted.depth ? rig->dense().depth(images.left, images.right)
                                        : DepthImage(frame.image.width, frame.image.height);
      if (admitted.lasting_mask) admitted.lasting_mask->erase(depth);
      if (right_mask) erase_hidden_on_the_right(rig->pair, *right_mask, depth);
      return RgbdImage{std::move(images.colour),
                       unrolled(std::move(depth), rig->pair.lens(Side::left), sweep, units_per_m)};
    };
  }

 private:
  [[nodiscard]] bool is_hidden_on_the_right(const Vector2& ideal_pixel, double depth_m) const {
    if (!sensor_.right_mask) return false;
    const StereoPair& pair = rig_->pair;
    const Vector3 point = pair.lens(Side::left).pinhole().backproject(ideal_pixel, depth_m);
    const std::optional<Vector2> raw = pair.lens(Side::right).find_in_image(pair.right_from_left() * point);
    return raw && sensor_.right_mask->hides(*raw, window_px);
  }

  [[nodiscard]] const ViewMask* mask_of(Side side) const {
    return (side == Side::left ? admitted.mask : sensor_.right_mask).get();
  }

  [[nodiscard]] Eye look(GrayImage image, Side side) const {
    const KeypointOptions& options = sensor_.options.keypoints;
    const Lens& lens = rig_->pair.lens(side);
    Eye eye{Pyramid(std::move(image), options.levels, options.scale_factor)};
    if (admitted.image) eye.keypoints = usable_keypoints(sensor_.keypoints(eye.pyramid, lens), lens);
    erase_hidden(sensor_.setup, lens, mask_of(side), eye.keypoints);
    return eye;
  }

  [[nodiscard]] std::vector<Keyline> lines_of(const Eye& eye, Side side) const {
    if (!sensor_.options.lines.enabled || !admitted.image) return {};
    std::vector<Keyline> lines = (side == Side::left ? sensor_.left_lines : sensor_.right_lines)(eye.pyramid);
    erase_hidden(sensor_.setup, rig_->pair.lens(side), mask_of(side), lines);
    return lines;
  }

  Description describe() override {
    const StereoPair& pair = rig_->pair;
    Eye left = look(octaves()->image(0), Side::left);
    Features features;
    features.lines = lines_of(left, Side::left);
    std::optional<EpipolarFit> epipolar;
    if (admitted.depth) {
      const Eye right = look(to_gray(frame().right_image), Side::right);
      sensor_.check_calibration(pair, left, right);
      epipolar = measure_stereo_depths(pair, left, right);
      measure_stereo_depths(pair, features.lines, lines_of(right, Side::right));
    }
    features.points = std::move(left.keypoints);
    take_colours(features, pair.lens(Side::left), frame().image);
    features.index(pair.lens(Side::left));
    const double depth_m = median_depth_m(features);
    features.scene_depth_m =
        depth_m > 0 ? std::min(depth_m, max_scene_baselines * pair.baseline_m()) : expected_depth_m_;
    return {std::move(features), std::move(left.pyramid), depth_m > 0, epipolar};
  }

  StereoSensor& sensor_;
  std::shared_ptr<const TurnedRig> rig_;
  double expected_depth_m_;
  std::optional<Pyramid> right_octaves_;
};

class StereoFrontEnd final : public FrontEnd {
 public:
  StereoFrontEnd(const Rig& rig, const Setup& setup)
      : given_(rig), turned_(std::make_shared<const TurnedRig>(rig, Vector3::Zero())), sensor_(rig, setup) {}

  std::unique_ptr<Perception> perceive(const Frame& frame, const Expectation& expected) override {
    if (expected.right_turn_rad != turned_->turn_rad)
      turned_ = std::make_shared<const TurnedRig>(given_, expected.right_turn_rad);
    return std::make_unique<StereoPerception>(sensor_, turned_, frame, expected);
  }

  [[nodiscard]] std::string why_no_depth() const override {
    return "nothing in the left image was found in the right one; they are dark or plain, or do not fit the "
           "calibration";
  }

  [[nodiscard]] std::vector<std::string> warnings() const override { return sensor_.check_calibration.warnings(); }

 private:
  Rig given_;
  std::shared_ptr<const TurnedRig> turned_;
  StereoSensor sensor_;
};

}  // namespace

std::unique_ptr<FrontEnd> make_stereo_front_end(const Rig& rig, const Setup& setup) {
  return std::make_unique<StereoFrontEnd>(rig, setup);
}

}  // namespace plumbline
