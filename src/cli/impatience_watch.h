#pragma once

#include <filesystem>
#include <thread>

namespace plumbline {

// Answers Ctrl-C while the map is being finished, which the thread that does it cannot. The first gets a word. One that
// comes after that word could be read ends the process, with status 1. The atlas is whole at any moment.
class ImpatienceWatch {
 public:
  // The path is empty for a run that records no atlas.
  explicit ImpatienceWatch(const std::filesystem::path& atlas);

 private:
  std::jthread thread_;
};

}  // namespace plumbline
