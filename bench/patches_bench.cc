// Following points from one image to the next: our patches against OpenCV's pyramidal Lucas-Kanade, on one thread. The
// next image is the first one moved by a known warp, with noise. Both get the same points, and pyramids that are ready.
//
//   build/patches_bench [IMAGE...]
#include <fmt/format.h>

#include <algorithm>
#include <opencv2/imgcodecs.hpp>
#include <opencv2/imgproc.hpp>
#include <opencv2/video/tracking.hpp>

#include "base/timing.h"
#include "features/corner_testing.h"
#include "features/patch.h"

namespace plumbline {
namespace {

constexpr int rounds = 50, levels = 4, wanted_points = 300, margin_px = 48;
constexpr double min_speed_ratio = 3;

using Followed = std::vector<std::optional<Vector2>>;

struct Outcome {
  double point_us = INFINITY;
  double median_px = 0;
  double mean_px = 0;
  double wrong_share = 0;  // Given as found, and off by more than a pixel.
  double found_share = 0;
};

// The least time is the one that other processes disturbed least.
template <class Follow>
Outcome measure(const std::vector<Vector2>& truth, Follow follow) {
  Outcome outcome;
  Followed followed;
  for (int round = 0; round < rounds; ++round) {
    const Stopwatch stopwatch;
    followed = follow();
    outcome.point_us = std::min(outcome.point_us, 1000 * stopwatch.elapsed_ms() / truth.size());
  }
  std::vector<double> errors;
  for (std::size_t i = 0; i < truth.size(); ++i) {
    if (followed[i]) errors.push_back((*followed[i] - truth[i]).norm());
  }
  std::ranges::sort(errors);
  outcome.median_px = errors.at(errors.size() / 2);
  for (const double error : errors) {
    outcome.mean_px += error / errors.size();
    outcome.wrong_share += error > 1 ? 1.0 / errors.size() : 0;
  }
  outcome.found_share = 1.0 * errors.size() / truth.size();
  return outcome;
}

void print(std::string_view name, const Outcome& outcome) {
  fmt::print("{:<13} {:5.2f} µs a point, error {:.3f} px (mean {:.3f}), {:.0f} % found, {:.1f} % of them wrong\n", name,
             outcome.point_us, outcome.median_px, outcome.mean_px, 100 * outcome.found_share,
             100 * outcome.wrong_share);
}

cv::Mat with_noise(const cv::Mat& image, std::uint64_t seed) {
  cv::Mat noise(image.size(), CV_32F), sum;
  cv::RNG(seed).fill(noise, cv::RNG::NORMAL, 0, 1);
  cv::add(image, noise, sum, cv::noArray(), CV_8U);
  return sum;
}

Outcome follow_with_opencv(const cv::Mat& first, const cv::Mat& next, const std::vector<cv::Point2f>& points,
                           const std::vector<Vector2>& truth, int side_px) {
  const cv::Size window(side_px, side_px);
  std::vector<cv::Mat> from, to;
  cv::buildOpticalFlowPyramid(first, from, window, levels - 1);
  cv::buildOpticalFlowPyramid(next, to, window, levels - 1);
  std::vector<cv::Point2f> found;
  std::vector<std::uint8_t> status;
  return measure(truth, [&] {
    cv::calcOpticalFlowPyrLK(from, to, points, found, status, cv::noArray(), window, levels - 1);
    Followed followed(points.size());
    for (std::size_t i = 0; i < points.size(); ++i) {
      if (status[i] != 0) followed[i] = Vector2(found[i].x, found[i].y);
    }
    return followed;
  });
}

// Returns whether ours is fast enough against OpenCV's default window, at no larger error.
bool compare(const cv::Mat& image) {
  // A frame's worth of a hand-held camera's motion.
  cv::Matx23d warp = cv::getRotationMatrix2D(cv::Point2f(image.size()) / 2, 1, 1.01);
  warp += cv::Matx23d(0, 0, 4.3, 0, 0, -2.6);
  cv::Mat moved;
  cv::warpAffine(image, moved, warp, image.size(), cv::INTER_LANCZOS4, cv::BORDER_REFLECT);
  const cv::Mat first = with_noise(image, 1), next = with_noise(moved, 2);

  cv::Mat inside = cv::Mat::zeros(image.size(), CV_8U);
  inside({margin_px, margin_px, image.cols - 2 * margin_px, image.rows - 2 * margin_px}) = 1;
  std::vector<cv::Point2f> points;
  cv::goodFeaturesToTrack(first, points, wanted_points, 0.01, 10, inside);
  std::vector<Vector2> truth(points.size());
  std::ranges::transform(points, truth.begin(), [&](const cv::Point2f& point) {
    return Vector2(Eigen::Map<const Vector2>((warp * cv::Vec3d(point.x, point.y, 1)).val));
  });

  const Pyramid from(gray_image_of(first), levels, 2), to(gray_image_of(next), levels, 2);
  const Outcome ours = measure(truth, [&] {
    Followed followed(points.size());
    for (std::size_t i = 0; i < points.size(); ++i) {
      const Vector2 point(points[i].x, points[i].y);
      followed[i] = follow_between(from, point, to, point, 0);
    }
    return followed;
  });
  const Outcome usual = follow_with_opencv(first, next, points, truth, 21);
  const Outcome small = follow_with_opencv(first, next, points, truth, 9);
  print("plumbline", ours);
  print("OpenCV 21×21", usual);
  print("OpenCV 9×9", small);
  fmt::print("ratio         {:.1f} and {:.1f} times as fast\n", usual.point_us / ours.point_us,
             small.point_us / ours.point_us);
  return usual.point_us >= min_speed_ratio * ours.point_us && ours.median_px <= usual.median_px;
}

}  // namespace
}  // namespace plumbline

int main(int argc, char** argv) try {
  cv::setNumThreads(1);
  bool holds = argc > 1 || plumbline::compare(plumbline::scattered_boxes(640, 480, 1));
  for (int i = 1; i < argc; ++i) {
    const cv::Mat image = cv::imread(argv[i], cv::IMREAD_GRAYSCALE);
    if (image.empty()) throw std::runtime_error(fmt::format("Cannot read the image {}", argv[i]));
    holds = plumbline::compare(image) && holds;
  }
  fmt::print("three times as fast as OpenCV's default, at no larger error: {}\n", holds ? "yes" : "no");
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 2;
}
