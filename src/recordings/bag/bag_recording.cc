#include "recordings/bag/bag_recording.h"

#include <fmt/ranges.h>

#include <algorithm>

#include "base/text.h"
#include "geometry/se3.h"
#include "io/timestamp.h"
#include "plumbline/error.h"
#include "recordings/bag/bag_odometry.h"
#include "recordings/bag/topic_choice.h"
#include "recordings/imu_log.h"
#include "recordings/rig_fit.h"

namespace plumbline {
namespace {

void warn_of_repeats(const std::string& topic, std::size_t count, Warnings& warnings) {
  if (count > 0)
    warnings.add(fmt::format("{}: skipped {} with a repeated or missing timestamp", topic, counted(count, "message")));
}

// A repeated stamp, or a zero among calendar times, is a driver's slip.
std::vector<std::int64_t> put_in_order(std::vector<ImagePlace>& images, const std::string& topic, CaptureClock& clock,
                                       Warnings& warnings) {
  std::vector<std::int64_t> times_ns(images.size());
  std::ranges::transform(images, times_ns.begin(), &ImagePlace::time_ns);
  clock.mend(times_ns, topic, warnings);
  std::vector<std::uint32_t> order = order_by_time(times_ns, [](std::size_t, std::size_t) {});
  if (order.size() > 1 && times_ns[order[0]] == 0 && times_ns[order[1]] > year_2001_ns) order.erase(order.begin());
  warn_of_repeats(topic, images.size() - order.size(), warnings);
  keep_in_order(images, order);
  keep_in_order(times_ns, order);
  for (std::size_t i = 0; i < images.size(); ++i) images[i].time_ns = times_ns[i];
  return times_ns;
}

std::int64_t bounded(std::int64_t time_ns) { return std::clamp<std::int64_t>(time_ns, 0, max_time_ns); }

// Gives each image the time at which it was recorded, as seen on the clock of one image's stamp.
void stamp_by_arrival(std::vector<ImagePlace>& images, const ImagePlace& clock) {
  for (ImagePlace& image : images)
    image.time_ns = bounded(bounded(image.log_time_ns) - bounded(clock.log_time_ns) + clock.time_ns);
}

std::vector<ImagePlace> stamped_images(const Topic& topic, Warnings& warnings) {
  std::vector<ImagePlace> images = topic.images;
  if (images.size() > 1 &&
      std::ranges::all_of(images, [&](const ImagePlace& image) { return image.time_ns == images[0].time_ns; })) {
    warnings.add(fmt::format("{}: its images have no timestamps, so the times at which they were recorded are used",
                             topic.name()));
    stamp_by_arrival(images, {});
  }
  return images;
}

ImageStream stream_of_topic(const std::shared_ptr<Bag>& bag, const Channel& channel, std::vector<ImagePlace> images,
                            CaptureClock& clock, Warnings& warnings) {
  ImageStream stream{channel.topic, put_in_order(images, channel.topic, clock, warnings)};
  stream.read = [bag, channel, images = std::move(images)](std::size_t index) {
    const std::string name =
        fmt::format("the image of {} at {} s", channel.topic, format_seconds(images[index].time_ns));
    try {
      return Shot{read_ros_image(channel, bag->read(images[index].place)), name, images[index].time_ns};
    } catch (const Error& error) {
      throw Error(fmt::format("cannot read {}: {}", name, error.what()), error.kind());
    }
  };
  return stream;
}

Footage footage_of_topics(const std::shared_ptr<Bag>& bag, const TopicChoice& choice, CaptureClock& clock,
                          Warnings& warnings) {
  const std::vector<ImagePlace> first_images = stamped_images(*choice.first, warnings);
  ImageStream first = stream_of_topic(bag, choice.first->channel, first_images, clock, warnings);
  if (choice.sensor == Sensor::mono) return single_camera(std::move(first));
  std::vector<ImagePlace> second_images = stamped_images(*choice.second, warnings);
  ImageStream second = stream_of_topic(bag, choice.second->channel, second_images, clock, warnings);

  // The two sensors of an RGB-D camera may each have a clock. That would do for no stereo pair.
  if (choice.sensor == Sensor::rgbd && !have_common_times(choice.sensor, first, second)) {
    stamp_by_arrival(second_images, first_images[first_images.size() / 2]);
    Warnings repeated;
    if (ImageStream arrived = stream_of_topic(bag, choice.second->channel, second_images, clock, repeated);
        have_common_times(choice.sensor, first, arrived)) {
      warnings.add(
          fmt::format("the timestamps of {} and {} do not match, so they are paired by when they were recorded",
                      first.name, second.name));
      second = std::move(arrived);
    }
  }
  return pair_by_time(choice.sensor, std::move(first), std::move(second), warnings);
}

void add_stereo_calibration(const BagIndex& index, const TopicChoice& choice, const CameraInfo& left,
                            Calibration& calibration) {
  const std::optional<CameraInfo> right = camera_info_for(index, *choice.second);
  if (!right || right->place == left.place) return;
  calibration.right = right->camera();
  calibration.left_from_right = left_from_right_of(
      left, *right, index.transforms.find(choice.first->frame, choice.second->frame), calibration.doubts);
}

SE3 frame_from_camera_of(const std::optional<CameraInfo>& info) {
  return info ? to_se3(info->frame_from_camera()) : SE3();
}

// Depth that is aligned with colour may still have another size, or be rectified where colour is not.
void add_depth_calibration(const BagIndex& index, const TopicChoice& choice, Calibration& calibration,
                           Warnings& warnings) {
  const Topic &colour = *choice.first, &depth = *choice.second;
  const std::optional<CameraInfo> colour_info = camera_info_for(index, colour);
  std::optional<CameraInfo> info = camera_info_for(index, depth);
  std::optional<Pose> between_frames = Pose();
  if (is_aligned(depth, colour)) {
    if (!colour_info) return;
    if (!info) info = colour_info;
    info->is_rectified = is_rectified(depth);
    const bool is_alike = info->is_rectified == colour_info->is_rectified && info->width == colour_info->width &&
                          info->height == colour_info->height;
    if (is_alike || info->camera() == colour_info->camera()) return;
  } else {
    between_frames = depth.frame == colour.frame ? Pose() : index.transforms.find(colour.frame, depth.frame);
  }
  if (info && between_frames) {
    calibration.depth = info->camera();
    calibration.camera_from_depth =
        to_pose(frame_from_camera_of(colour_info).inverse() * to_se3(*between_frames) * frame_from_camera_of(info));
  } else {
    warnings.add(fmt::format(
        "{} is in the frame {} and colour in {}, but the bag has no {}. Unless the calibration has "
        "Depth.T_c1_d, depth is taken as registered",
        depth.name(), depth.frame, colour.frame, info ? "static transform between them" : "camera_info for it"));
  }
}

CalibrationSources calibration_in_bag(const BagIndex& index, const TopicChoice& choice, const Input& input,
                                      const Calibration& given, Warnings& warnings) {
  CalibrationSources sources{.known = {.origin = "the bag", .depth_units_per_m = index.depth_units_per_m},
                             .files = input.calibration,
                             .if_missing = fmt::format("there is no camera_info for {}", choice.first->name()),
                             .is_rectified = is_rectified(*choice.first)};
  Calibration& calibration = sources.known;
  const std::optional<CameraInfo> info = camera_info_for(index, *choice.first);
  if (choice.gyroscope != nullptr) {
    if (const std::optional<Pose> body_from_frame = index.transforms.find(choice.gyroscope->frame, choice.first->frame))
      calibration.body_from_camera = to_pose(to_se3(*body_from_frame) * frame_from_camera_of(info));
  }
  if (choice.sensor == Sensor::rgbd && !given.depth) add_depth_calibration(index, choice, calibration, warnings);
  try {
    if (info && choice.sensor == Sensor::stereo) add_stereo_calibration(index, choice, *info, calibration);
    if (info) calibration.camera = info->camera();
  } catch (const Error& error) {
    sources.if_missing = error.what();  // A file may yet replace it.
  }
  if (given.left_from_right) calibration.doubts.clear();
  return sources;
}

ImuLog imu_of_topics(const TopicChoice& choice, CaptureClock& clock, Warnings& warnings) {
  if (choice.gyroscope == nullptr) return {};
  warn_of_repeats(choice.gyroscope->name(), choice.gyroscope->repeated_samples, warnings);
  if (choice.accelerometer != choice.gyroscope)
    warn_of_repeats(choice.accelerometer->name(), choice.accelerometer->repeated_samples, warnings);
  const ImuLog log{choice.gyroscope->imu->gyroscope, choice.accelerometer->imu->accelerometer};
  log.finish(choice.gyroscope->name(), clock, warnings);
  return log;
}

}  // namespace

FrameSource open_bag(const std::vector<std::filesystem::path>& files, const Input& input, Warnings& warnings) {
  // A first look, for its topics and its kind of sensor, while a fault in it still costs no time.
  Calibration given{.depth_units_per_m = 1000};
  given.read(input.calibration, {.width = 1, .height = 1});

  const auto bag = std::make_shared<Bag>(files);
  const BagIndex index = index_bag(*bag, warnings);
  const std::vector<std::string> damage = warnings.messages();
  try {
    const TopicChoice choice = choose_topics(index, input, given, warnings);
    CaptureClock clock;
    Footage footage = footage_of_topics(bag, choice, clock, warnings);
    FrameSource source =
        fit_footage(std::move(footage), calibration_in_bag(index, choice, input, given, warnings), warnings);
    attach_imu(imu_of_topics(choice, clock, warnings),
               choice.gyroscope != nullptr ? choice.gyroscope->name() : "the bag", source, warnings);
    offer_odometry(index, choice.first->frame, frame_from_camera_of(camera_info_for(index, *choice.first)), clock,
                   source);
    return source;
  } catch (const Error& error) {
    throw Error(fmt::format("{}: {}{}{}", input.path.string(), error.what(), damage.empty() ? "" : "\n",
                            fmt::join(damage, "\n")),
                error.kind());
  }
}

}  // namespace plumbline
