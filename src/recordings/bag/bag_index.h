// What one pass over a bag finds. Images stay in the file: only their times and places are kept.
#pragma once

#include <map>
#include <optional>

#include "recordings/bag/bag.h"
#include "recordings/bag/ros_messages.h"
#include "recordings/imu_readings.h"

namespace plumbline {

struct ImagePlace {
  std::int64_t time_ns = 0;
  std::int64_t log_time_ns = 0;
  MessagePlace place;
};

// Which members are set depends on the type. Lists are in the bag's order.
struct Topic {
  Channel channel;
  MessageType type = MessageType::other;
  std::size_t count = 0;
  std::string frame;
  std::string encoding;
  std::vector<ImagePlace> images;
  std::optional<ImuLog> imu;
  std::size_t repeated_samples = 0;
  std::optional<CameraInfo> camera_info;
  std::vector<OdometrySample> odometry;

  [[nodiscard]] const std::string& name() const { return channel.topic; }
};

// The transforms that never change, whether they came on /tf_static or on /tf.
class StaticTransforms {
 public:
  void add(const FrameLink& link, bool is_declared_static);
  [[nodiscard]] std::optional<Pose> find(const std::string& target, const std::string& source) const;

 private:
  std::map<std::string, std::optional<FrameLink>> by_child_;  // None for a frame that moves.
};

struct BagIndex {
  std::map<std::string, Topic> topics;
  StaticTransforms transforms;
  double depth_units_per_m = 1000;  // ROS has millimetres (REP 118). RealSense's own bags state their unit.

  [[nodiscard]] const CameraInfo* camera_info_of(const Topic& images) const;
};

BagIndex index_bag(Bag& bag, Warnings& warnings);

// Without /compressed, /compressedDepth or /zstd.
std::string without_transport(const std::string& topic);

}  // namespace plumbline
