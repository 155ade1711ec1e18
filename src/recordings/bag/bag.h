#pragma once

#include <deque>
#include <vector>

#include "recordings/bag/container.h"

namespace plumbline {

// By a file's first bytes.
bool is_bag_file(std::string_view head);

// The files of one recording as one container. It undoes the zstd that rosbag2 applies to whole files or to single
// messages, and keeps at most two files open.
class Bag {
 public:
  explicit Bag(std::vector<std::filesystem::path> files) : files_(std::move(files)) {}

  void scan(const MessageVisitor& visit, Warnings& warnings);
  std::string read(const MessagePlace& place);

 private:
  std::shared_ptr<Container> open(std::uint32_t part);

  std::vector<std::filesystem::path> files_;
  std::deque<std::pair<std::uint32_t, std::shared_ptr<Container>>> open_;
};

}  // namespace plumbline
