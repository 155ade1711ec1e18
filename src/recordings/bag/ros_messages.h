// The few ROS messages that matter here, as ROS 1 serialises them and as ROS 2 does, in CDR. All functions throw an
// Error, without a name, for a message that is malformed.
#pragma once

#include <vector>

#include "io/image_file.h"
#include "recordings/bag/container.h"
#include "recordings/calibration/camera_info.h"

namespace plumbline {

enum class MessageType {
  other,
  image,
  compressed_image,
  camera_info,
  imu,
  transforms,
  transform,
  float32,
  text,
  odometry
};

MessageType message_type_of(const Channel& channel);

struct RosHeader {
  std::int64_t time_ns = 0;
  std::string frame;  // Without a leading slash.
};

struct ImageHead {
  RosHeader header;
  std::string encoding;  // Of a compressed image, its format, or for the zstd transport the encoding inside.
};

// A quantity that the driver does not measure is marked by a covariance of -1 (REP 145).
struct RosImu {
  RosHeader header;
  std::optional<std::array<double, 3>> angular_velocity;
  std::optional<std::array<double, 3>> acceleration;
};

struct FrameLink {
  std::string parent;
  std::string child;
  Pose parent_from_child;
};

// This needs only the start of the message.
ImageHead read_image_head(const Channel& channel, std::string_view bytes);
DecodedImage read_ros_image(const Channel& channel, std::string_view bytes);

std::pair<RosHeader, CameraInfo> read_ros_camera_info(const Channel& channel, std::string_view bytes);
RosImu read_ros_imu(const Channel& channel, std::string_view bytes);
// The header has the frame of the base.
std::pair<RosHeader, Pose> read_ros_odometry(const Channel& channel, std::string_view bytes);
std::vector<FrameLink> read_ros_transforms(const Channel& channel, std::string_view bytes);
Pose read_ros_transform(const Channel& channel, std::string_view bytes);
float read_ros_float(const Channel& channel, std::string_view bytes);
std::string read_ros_text(const Channel& channel, std::string_view bytes);

}  // namespace plumbline
