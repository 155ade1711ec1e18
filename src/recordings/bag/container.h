// One file of messages, whatever they mean. It is scanned once from end to end, and then read by place. No index of the
// file's own is trusted, so one that was cut off is read like any other.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "io/warnings.h"

namespace plumbline {

constexpr std::string_view ros1_bag_signature = "#ROSBAG V";
constexpr std::string_view mcap_signature = "\x89MCAP0\r\n";
constexpr std::string_view sqlite_signature = "SQLite format 3";

struct Channel {
  std::string topic;
  std::string type;           // As written: "sensor_msgs/Image" or "sensor_msgs/msg/Image".
  std::string serialization;  // "ros1", "cdr" or another.

  [[nodiscard]] bool has_ros_serialization() const { return serialization == "ros1" || serialization == "cdr"; }
};

struct MessagePlace {
  std::uint64_t block = 0;  // The offset of a compressed chunk, or a row's id. Zero if `offset` is one in the file.
  std::uint64_t offset = 0;
  std::uint32_t size = 0;
  std::uint32_t part = 0;  // Which of a bag's files.
};

constexpr std::size_t message_head_bytes = 2048;

struct BagMessage {
  const Channel& channel;
  std::int64_t log_time_ns = 0;
  MessagePlace place;
  std::string head;  // The first message_head_bytes at least.
};

using MessageVisitor = std::function<void(BagMessage)>;

class Container {
 public:
  virtual ~Container() = default;

  // In the file's order. Damage costs what it hides, and gives a warning. The visitor may call read().
  virtual void scan(const MessageVisitor& visit, Warnings& warnings) = 0;

  // Throws an Error, without the file's name.
  virtual std::string read(const MessagePlace& place) = 0;
};

// `name` is what messages call the file.
std::unique_ptr<Container> open_ros1_bag(const std::filesystem::path& file, const std::string& name);
std::unique_ptr<Container> open_mcap(const std::filesystem::path& file, const std::string& name);
std::unique_ptr<Container> open_sqlite_bag(const std::filesystem::path& file, const std::string& name);

}  // namespace plumbline
