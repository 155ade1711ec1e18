// Raw pixels, their conversion and the registration of depth.
#include "io/raw_image.h"

#include <gmock/gmock.h>

#include <opencv2/imgproc.hpp>

#include "plumbline/error.h"
#include "recordings/depth_registration.h"

namespace plumbline {
namespace {

cv::Mat random_pixels(int type, int low = 0, int high = 256) {
  cv::Mat pixels(12, 16, type);
  cv::RNG(1).fill(pixels, cv::RNG::UNIFORM, low, high);
  return pixels;
}

cv::Mat decode_as(const cv::Mat& pixels, std::string_view encoding) {
  DecodedImage image = decode_raw_image({.width = 16,
                                         .height = 12,
                                         .encoding = encoding,
                                         .bytes = {pixels.ptr<char>(), pixels.total() * pixels.elemSize()}});
  return cv::Mat(12, 16, CV_8UC3, image.bytes.data()).clone();
}

double difference_from_opencv(const cv::Mat& decoded, const cv::Mat& pixels, cv::ColorConversionCodes code) {
  cv::Mat expected;
  cv::cvtColor(pixels, expected, code);
  const cv::Rect inside(1, 1, 14, 10);
  return cv::norm(decoded(inside), expected(inside), cv::NORM_INF);
}

TEST(RawImage, ConvertsColoursAsOpenCvDoes) {
  using Case = std::tuple<const char*, int, cv::ColorConversionCodes>;
  // OpenCV names a mosaic by its second row.
  for (const auto& [encoding, type, code] : {Case{"bayer_rggb8", CV_8UC1, cv::COLOR_BayerBG2RGB},
                                             {"bayer_bggr8", CV_8UC1, cv::COLOR_BayerRG2RGB},
                                             {"bayer_gbrg8", CV_8UC1, cv::COLOR_BayerGR2RGB},
                                             {"bayer_grbg8", CV_8UC1, cv::COLOR_BayerGB2RGB},
                                             {"yuv422", CV_8UC2, cv::COLOR_YUV2RGB_UYVY},
                                             {"yuv422_yuy2", CV_8UC2, cv::COLOR_YUV2RGB_YUY2},
                                             {"8UC3", CV_8UC3, cv::COLOR_BGR2RGB},
                                             {"bgra8", CV_8UC4, cv::COLOR_BGRA2RGB}}) {
    const cv::Mat pixels = random_pixels(type);
    EXPECT_LE(difference_from_opencv(decode_as(pixels, encoding), pixels, code), 1) << encoding;
  }
}

TEST(RawImage, FindsTheBitsThatAWideSensorUses) {
  const cv::Mat narrow = random_pixels(CV_8UC1);
  for (const int gain : {4, 16, 256}) {
    cv::Mat wide;
    narrow.convertTo(wide, CV_16U, gain);
    EXPECT_EQ(cv::norm(decode_as(wide, "bayer_grbg16"), decode_as(narrow, "bayer_grbg8")), 0) << gain;
  }
}

TEST(RawImage, RefusesSizesThatItsBytesDoNotFill) {
  const std::string bytes(100, '\0');
  EXPECT_EQ(decode_raw_image({4, 9, "mono8", false, 12, bytes}).height, 9);  // The last row needs no padding.
  for (const RawImage& raw : {RawImage{5, 9, "mono8", false, 12, bytes},
                              {4, 4, "rgb8", false, 11, bytes},
                              {1U << 31, 2, "mono16", false, 0, bytes},
                              {0, 0, "mono8", false, 0, bytes},
                              {3, 2, "yuv422", false, 0, bytes},
                              {1, 1, "bayer_rggb8", false, 0, bytes}}) {
    EXPECT_THROW(decode_raw_image(raw), Error) << raw.encoding;
  }
}

// The depth that a camera sees of a slanted wall, and of a board that stands before it.
double traced_depth_m(const Camera& camera, const SE3& world_from_camera, int x, int y) {
  const Lens lens(camera);
  const Vector3 ray = world_from_camera.rotation * lens.pinhole().backproject(lens.undistort({x, y}), 1);
  const Vector3& origin = world_from_camera.translation;
  const double to_board = (0.7 - origin.z()) / ray.z();
  const Vector3 normal(0.3, 0.1, 1);
  return (origin + to_board * ray).head<2>().norm() < 0.12 ? to_board : (2 - normal.dot(origin)) / normal.dot(ray);
}

TEST(DepthRegistration, GivesWhatTheColourCameraWouldMeasure) {
  const Camera depth_camera{80, 60, 50, 50, 40, 30, {-0.05, 0.01}}, colour_camera{120, 80, 110, 111, 58, 41, {0.1}};
  const SE3 depth_from_colour = SE3::exp((Vector6() << 0.02, -0.03, 0.05, 0.06, 0.01, -0.02).finished());
  DepthImage depth(80, 60);
  for (int y = 0; y < 60; ++y) {
    for (int x = 0; x < 80; ++x) depth(x, y) = traced_depth_m(depth_camera, {}, x, y);
  }
  const DepthImage registered =
      DepthRegistration(depth_camera, colour_camera, to_pose(depth_from_colour.inverse())).apply(depth);
  int right = 0, missing = 0, seen_through_board = 0;
  for (int y = 0; y < 80; ++y) {
    for (int x = 0; x < 120; ++x) {
      const double expected_m = traced_depth_m(colour_camera, depth_from_colour, x, y);
      right += std::abs(registered(x, y) - expected_m) < 0.007 * expected_m;
      missing += registered(x, y) == 0;
      seen_through_board += expected_m < 1 && registered(x, y) > 1;
    }
  }
  EXPECT_GT(right, 0.96 * 120 * 80);
  EXPECT_THAT(missing, testing::AllOf(testing::Gt(50), testing::Lt(250)));  // The board's shadow: about 6 by 38 pixels.
  EXPECT_LT(seen_through_board, 30);                                        // Only along its rim, of 120 pixels.
}

}  // namespace
}  // namespace plumbline
