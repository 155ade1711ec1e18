#include "recordings/bag/ros_messages.h"

#include <cmath>

#include "io/binary_file.h"
#include "io/raw_image.h"
#include "recordings/bag/compressed_image.h"

namespace plumbline {
namespace {

// ROS 1 packs its fields, least significant byte first. CDR names its byte order in four leading bytes, aligns each
// number to its size (in version 2, to at most 4), and ends strings with a zero.
class MessageReader {
 public:
  MessageReader(const Channel& channel, std::string_view bytes)
      : cursor_(bytes), is_cdr_(channel.serialization == "cdr") {
    if (!is_cdr_) return;
    const std::string_view kind = cursor_.take(4);
    if (kind[0] != 0 || (kind[1] / 2 != 0 && kind[1] / 2 != 3)) throw Error("it is not plain CDR");
    cursor_ = ByteCursor(cursor_.rest(), kind[1] % 2 == 0 ? std::endian::big : std::endian::little);
    max_alignment_ = kind[1] / 2 == 0 ? 8 : 4;
    size_ = cursor_.rest().size();
  }

  template <class Number>
  Number number() {
    const std::size_t alignment = std::min(sizeof(Number), max_alignment_);
    cursor_.take((cursor_.rest().size() - size_) % alignment);
    return cursor_.number<Number>();
  }

  std::string_view bytes() { return cursor_.take(number<std::uint32_t>()); }

  // As many as there are of them.
  std::string_view first_bytes() {
    const auto count = number<std::uint32_t>();
    return cursor_.rest().substr(0, count);
  }

  std::string_view text() {
    const std::string_view letters = bytes();
    return letters.substr(0, letters.find('\0'));
  }

  std::string frame() {
    const std::string_view name = text();
    return std::string(name.substr(name.starts_with('/') ? 1 : 0, 1024));
  }

  template <std::size_t Size>
  std::array<double, Size> reals() {
    std::array<double, Size> values{};
    for (double& value : values) value = number<double>();
    return values;
  }

  RosHeader header() {
    if (!is_cdr_) number<std::uint32_t>();  // The sequence number.
    const std::int64_t seconds = is_cdr_ ? number<std::int32_t>() : std::int64_t{number<std::uint32_t>()};
    return {seconds * 1'000'000'000 + number<std::uint32_t>(), frame()};
  }

  Pose pose() {
    Pose pose{reals<3>(), reals<4>()};
    const auto [x, y, z, w] = pose.rotation_xyzw;
    const double length = std::hypot(std::hypot(x, y), z, w);
    constexpr double max_rounding = 0.05;
    if (!(std::abs(length - 1) < max_rounding)) throw Error("its quaternion is no rotation");
    for (double& component : pose.rotation_xyzw) component /= length;
    return pose;
  }

 private:
  ByteCursor cursor_;
  bool is_cdr_;
  std::size_t max_alignment_ = 1;
  std::size_t size_ = 0;
};

}  // namespace

MessageType message_type_of(const Channel& channel) {
  using enum MessageType;
  constexpr auto types =
      std::to_array<std::pair<std::string_view, MessageType>>({{"sensor_msgs/Image", image},
                                                               {"sensor_msgs/CompressedImage", compressed_image},
                                                               {"sensor_msgs/CameraInfo", camera_info},
                                                               {"sensor_msgs/Imu", imu},
                                                               {"nav_msgs/Odometry", odometry},
                                                               {"tf2_msgs/TFMessage", transforms},
                                                               {"tf/tfMessage", transforms},
                                                               {"geometry_msgs/Transform", transform},
                                                               {"std_msgs/Float32", float32},
                                                               {"std_msgs/String", text}});
  if (!channel.has_ros_serialization()) return other;
  std::string name = channel.type;
  if (const std::size_t middle = name.find("/msg/"); middle != std::string::npos) name.erase(middle, 4);
  for (const auto& [known, type] : types) {
    if (name == known) return type;
  }
  return other;
}

ImageHead read_image_head(const Channel& channel, std::string_view bytes) {
  MessageReader reader(channel, bytes);
  RosHeader header = reader.header();
  for (int i = 0; i < 2 && message_type_of(channel) == MessageType::image; ++i) reader.number<std::uint32_t>();
  const std::string_view encoding = reader.text();
  return {std::move(header),
          std::string(encoding == "zstd" ? read_zstd_transport(reader.first_bytes()).encoding : encoding)};
}

DecodedImage read_ros_image(const Channel& channel, std::string_view bytes) {
  MessageReader reader(channel, bytes);
  reader.header();
  if (message_type_of(channel) == MessageType::compressed_image) {
    const std::string_view format = reader.text();
    return decode_compressed_image(format, reader.bytes());
  }
  RawImage raw;
  raw.height = reader.number<std::uint32_t>();
  raw.width = reader.number<std::uint32_t>();
  raw.encoding = reader.text();
  raw.is_big_endian = reader.number<std::uint8_t>() != 0;
  raw.step_bytes = reader.number<std::uint32_t>();
  raw.bytes = reader.bytes();
  return decode_raw_image(raw);
}

std::pair<RosHeader, CameraInfo> read_ros_camera_info(const Channel& channel, std::string_view bytes) {
  MessageReader reader(channel, bytes);
  const auto pixels = [&] {
    return static_cast<int>(std::min<std::uint32_t>(reader.number<std::uint32_t>(), 1 << 30));
  };
  RosHeader header = reader.header();
  CameraInfo info{.place = channel.topic};
  info.height = pixels();
  info.width = pixels();
  info.distortion_model = reader.text();
  for (auto count = reader.number<std::uint32_t>(); count > 0; --count)
    info.distortion.push_back(reader.number<double>());
  info.camera_matrix = reader.reals<9>();
  info.rectified_from_raw = reader.reals<9>();
  info.projection = reader.reals<12>();

  const auto [binning_x, binning_y, left, top, height, width] =
      std::array{pixels(), pixels(), pixels(), pixels(), pixels(), pixels()};
  info.narrow_to({left, top, width, height}, {binning_x, binning_y});
  return {std::move(header), std::move(info)};
}

RosImu read_ros_imu(const Channel& channel, std::string_view bytes) {
  MessageReader reader(channel, bytes);
  RosHeader header = reader.header();
  reader.reals<4 + 9>();  // The orientation. Each quantity is followed by its covariance.
  const auto quantity = [&]() -> std::optional<std::array<double, 3>> {
    const std::array<double, 3> value = reader.reals<3>();
    if (reader.reals<9>()[0] == -1) return std::nullopt;
    if (!std::isfinite(value[0] + value[1] + value[2])) throw Error("a value is not finite");
    return value;
  };
  return {std::move(header), quantity(), quantity()};
}

std::pair<RosHeader, Pose> read_ros_odometry(const Channel& channel, std::string_view bytes) {
  MessageReader reader(channel, bytes);
  RosHeader header = reader.header();
  header.frame = reader.frame();
  if (header.frame.empty()) header.frame = "base_link";  // As REP 105 names it.
  return {std::move(header), reader.pose()};
}

std::vector<FrameLink> read_ros_transforms(const Channel& channel, std::string_view bytes) {
  MessageReader reader(channel, bytes);
  std::vector<FrameLink> links;
  for (auto count = reader.number<std::uint32_t>(); count > 0; --count)
    links.push_back({reader.header().frame, reader.frame(), reader.pose()});
  return links;
}

Pose read_ros_transform(const Channel& channel, std::string_view bytes) { return MessageReader(channel, bytes).pose(); }

float read_ros_float(const Channel& channel, std::string_view bytes) {
  return MessageReader(channel, bytes).number<float>();
}

std::string read_ros_text(const Channel& channel, std::string_view bytes) {
  return std::string(MessageReader(channel, bytes).text());
}

}  // namespace plumbline
