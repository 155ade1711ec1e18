#include "recordings/bag/bag_index.h"

#include <fmt/format.h>

#include <cmath>

#include "base/text.h"
#include "geometry/se3.h"
#include "io/input_limits.h"
#include "plumbline/error.h"
#include "recordings/bag/realsense_text.h"

namespace plumbline {
namespace {

// The RealSense SDK names no frames. It keeps all about a stream below /device_0/sensor_1/Color_0, where tf/N holds the
// transform to the stream from the N-th reference.
std::optional<std::string> realsense_stream_of(const std::string& topic) {
  if (!topic.starts_with("/device_")) return std::nullopt;
  for (const char* part : {"/image/data", "/imu/data", "/tf/", "/camera_info"}) {
    if (const std::size_t end = topic.find(part); end != std::string::npos) return topic.substr(0, end);
  }
  return std::nullopt;
}

bool states_depth_units(const std::string& topic) {
  return topic.ends_with("/Depth Units/value") || topic.ends_with("/Depth_Units/value");
}

void set_depth_unit(double unit_m, BagIndex& index) { index.depth_units_per_m = std::round(100 / unit_m) / 100; }

void add_realsense_link(const std::string& topic, const std::string& stream, const Pose& stream_from_reference,
                        BagIndex& index) {
  index.transforms.add(
      {"reference " + topic.substr(stream.size()), stream, to_pose(to_se3(stream_from_reference).inverse())}, true);
}

// In a .db3, the SDK writes as text what it has messages for in a .bag.
void index_realsense_text(const BagMessage& message, const std::optional<std::string>& stream, Topic& topic,
                          BagIndex& index) {
  const auto text = [&] { return read_ros_text(message.channel, message.head); };
  if (states_depth_units(topic.name())) {
    const std::optional<double> unit_m = parse_real(text());
    if (!unit_m) throw Error("it holds no number");
    set_depth_unit(*unit_m, index);
  } else if (stream && topic.name() == *stream + "/camera_info") {
    topic.camera_info = read_realsense_intrinsics(text(), topic.name());
  } else if (stream && topic.name().starts_with(*stream + "/tf/")) {
    add_realsense_link(topic.name(), *stream, read_realsense_extrinsics(text()), index);
  }
}

void index_message(const BagMessage& message, Bag& bag, Topic& topic, BagIndex& index) {
  const Channel& channel = message.channel;
  const std::optional<std::string> stream = realsense_stream_of(topic.name());
  const auto whole = [&] { return message.head.size() == message.place.size ? message.head : bag.read(message.place); };
  if (topic.type == MessageType::image || topic.type == MessageType::compressed_image) {
    const auto [header, encoding] = read_image_head(channel, message.head);
    if (topic.images.empty()) {
      topic.frame = stream.value_or(header.frame);
      topic.encoding = encoding.substr(0, 100);
    }
    topic.images.push_back({header.time_ns, message.log_time_ns, message.place});
  } else if (topic.type == MessageType::imu) {
    const auto [header, turn, push] = read_ros_imu(channel, message.head);
    topic.frame = stream.value_or(header.frame);
    if (!topic.imu) topic.imu.emplace();
    const bool repeats_turn = turn && !topic.imu->gyroscope->add({header.time_ns, *turn});
    const bool repeats_push = push && !topic.imu->accelerometer->add({header.time_ns, *push});
    if (repeats_turn || repeats_push) ++topic.repeated_samples;
  } else if (topic.type == MessageType::odometry) {
    const auto [header, pose] = read_ros_odometry(channel, message.head);
    topic.frame = header.frame;
    topic.odometry.push_back({header.time_ns, pose});
  } else if (topic.type == MessageType::camera_info && !topic.camera_info) {
    const auto [header, info] = read_ros_camera_info(channel, message.head);
    topic.frame = header.frame;
    if (info.camera_matrix[0] != 0) topic.camera_info = info;  // Zero marks a camera that is not calibrated.
  } else if (topic.type == MessageType::transforms) {
    for (const FrameLink& link : read_ros_transforms(channel, whole()))
      index.transforms.add(link, topic.name().ends_with("tf_static"));
  } else if (topic.type == MessageType::transform && stream) {
    add_realsense_link(topic.name(), *stream, read_ros_transform(channel, message.head), index);
  } else if (topic.type == MessageType::float32 && states_depth_units(topic.name())) {
    set_depth_unit(read_ros_float(channel, message.head), index);
  } else if (topic.type == MessageType::text) {
    index_realsense_text(message, stream, topic, index);
  }
}

}  // namespace

void StaticTransforms::add(const FrameLink& link, bool is_declared_static) {
  if (by_child_.size() >= max_bag_channels) return;
  std::optional<FrameLink>& known = by_child_.try_emplace(link.child, link).first->second;
  if (is_declared_static) known = link;
  if (!known) return;
  const SE3 change = to_se3(known->parent_from_child).inverse() * to_se3(link.parent_from_child);
  if (known->parent != link.parent || !change.translation.isZero(1e-6) || !change.rotation.isIdentity(1e-6))
    known.reset();
}

std::optional<Pose> StaticTransforms::find(const std::string& target, const std::string& source) const {
  constexpr int max_depth = 1000;  // Ends a cycle.
  const auto climb = [&](std::string frame) {
    SE3 root_from_frame;
    for (int depth = 0; depth < max_depth; ++depth) {
      const auto link = by_child_.find(frame);
      if (link == by_child_.end() || !link->second) break;
      root_from_frame = to_se3(link->second->parent_from_child) * root_from_frame;
      frame = link->second->parent;
    }
    return std::pair(frame, root_from_frame);
  };
  const auto [target_root, root_from_target] = climb(target);
  const auto [source_root, root_from_source] = climb(source);
  if (target == source || target_root != source_root) return std::nullopt;
  return to_pose(root_from_target.inverse() * root_from_source);
}

const CameraInfo* BagIndex::camera_info_of(const Topic& images) const {
  const std::string base = without_transport(images.name());
  const std::string beside = base.substr(0, base.rfind('/') + 1) + "camera_info";
  const std::string stream = realsense_stream_of(base).value_or(base);
  for (const std::string& name : {stream + "/info/camera_info", stream + "/camera_info", beside}) {
    const auto topic = topics.find(name);
    if (topic != topics.end() && topic->second.camera_info) return &*topic->second.camera_info;
  }
  std::vector<const CameraInfo*> in_same_frame;
  for (const auto& [name, topic] : topics) {
    if (topic.camera_info && !topic.frame.empty() && topic.frame == images.frame)
      in_same_frame.push_back(&*topic.camera_info);
  }
  return in_same_frame.size() == 1 ? in_same_frame[0] : nullptr;
}

BagIndex index_bag(Bag& bag, Warnings& warnings) {
  BagIndex index;
  const auto visit = [&](const BagMessage& message) {
    Topic& topic = index.topics[message.channel.topic];
    if (topic.count == 0) topic = {message.channel, message_type_of(message.channel)};
    if (message.channel.type != topic.channel.type) return;
    ++topic.count;
    try {
      index_message(message, bag, topic, index);
    } catch (const Error& error) {
      if (error.kind() == Error::Kind::failed) throw;
      warnings.add_repeating("damaged messages were skipped",
                             fmt::format("skipped message {} of {}: {}", topic.count, topic.name(), error.what()));
    }
  };
  bag.scan(visit, warnings);
  return index;
}

std::string without_transport(const std::string& topic) {
  const bool has_one =
      topic.ends_with("/compressed") || topic.ends_with("/compressedDepth") || topic.ends_with("/zstd");
  return has_one ? topic.substr(0, topic.rfind('/')) : topic;
}

}  // namespace plumbline
