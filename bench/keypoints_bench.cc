// Our ORB against OpenCV's, both with 1000 keypoints on one thread.
//
//   build/keypoints_bench [IMAGE...]
#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <opencv2/features2d.hpp>
#include <opencv2/imgcodecs.hpp>

#include "base/timing.h"
#include "features/corner_testing.h"
#include "features/orb.h"

namespace plumbline {
namespace {

constexpr int rounds = 100;
constexpr double never = std::numeric_limits<double>::infinity();

// The least time is the one that other processes disturbed least.
template <class Work>
void lower_to_duration(double& least_ms, Work&& work) {
  const Stopwatch stopwatch;
  work();
  least_ms = std::min(least_ms, stopwatch.elapsed_ms());
}

void compare(const cv::Mat& mat) {
  const GrayImage image = gray_image_of(mat);
  const Lens lens(Camera{mat.cols, mat.rows, 500, 500, mat.cols / 2.0, mat.rows / 2.0});
  const KeypointOptions options{.count = 1000};
  KeypointExtractor extractor(options);
  const auto orb = cv::ORB::create(options.count);
  std::vector<Keypoint> ours;
  std::vector<cv::KeyPoint> theirs;
  cv::Mat descriptors;
  double ours_ms = never, theirs_ms = never;
  for (int round = 0; round < rounds; ++round) {
    lower_to_duration(ours_ms, [&] { ours = extractor(Pyramid(image, options.levels, options.scale_factor), lens); });
    lower_to_duration(theirs_ms, [&] { orb->detectAndCompute(mat, {}, theirs, descriptors); });
  }
  fmt::print("plumbline  {:.2f} ms for {} keypoints\n", ours_ms, ours.size());
  fmt::print("OpenCV     {:.2f} ms for {} keypoints\n", theirs_ms, theirs.size());
  fmt::print("ratio      {:.2f} times as fast\n", theirs_ms / ours_ms);
}

}  // namespace
}  // namespace plumbline

int main(int argc, char** argv) try {
  cv::setNumThreads(1);
  if (argc == 1) plumbline::compare(plumbline::scattered_boxes(640, 480, 1));
  for (int i = 1; i < argc; ++i) {
    const cv::Mat image = cv::imread(argv[i], cv::IMREAD_GRAYSCALE);
    if (image.empty()) throw std::runtime_error(fmt::format("Cannot read the image {}", argv[i]));
    plumbline::compare(image);
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 2;
}
