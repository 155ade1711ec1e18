// Which image files make up the frames of a recording, and when each was taken.
#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <vector>

#include "recordings/capture_clock.h"
#include "recordings/footage.h"
#include "recordings/spool.h"

namespace plumbline {

// Names wait in a spool, so a row takes 16 bytes of memory.
class FileList {
 public:
  // Names are as they were written in a list in this folder. Without one, they are paths as the system gave them.
  explicit FileList(std::optional<std::filesystem::path> folder = std::nullopt) : folder_(std::move(folder)) {}

  void add(std::int64_t time_ns, std::string_view name, int line = 0);
  void keep(std::span<const std::uint32_t> order);

  [[nodiscard]] std::filesystem::path file(std::size_t index) const;
  [[nodiscard]] int line(std::size_t index) const;

  std::vector<std::int64_t> times_ns;

 private:
  struct Head;
  [[nodiscard]] Head head(std::size_t index) const;

  std::optional<std::filesystem::path> folder_;
  std::shared_ptr<Spool> names_ = std::make_shared<Spool>();
  std::vector<std::uint64_t> places_;
};

// Rows of `timestamp filename`, in order of time. Names are relative to the list, unless the images have a folder.
FileList read_image_list(const std::filesystem::path& list, CaptureClock& clock, Warnings& warnings,
                         const std::optional<std::filesystem::path>& images = std::nullopt);

// Rows of `timestamp filename timestamp filename`, in the file's order.
std::array<FileList, 2> read_associations(const std::filesystem::path& list, Warnings& warnings);

// Puts the first list in order of time, without repeats. Each row of the second goes along with its own.
void put_in_order(FileList& files, FileList* partners, const std::filesystem::path& list, CaptureClock& clock,
                  Warnings& warnings);

// The rows of a file of timestamps or dates, each with its place among them. Those that are garbled are left out.
struct NumberedTimes {
  std::vector<std::int64_t> times_ns;
  std::vector<std::pair<int, std::uint32_t>> lines_and_numbers;
  std::size_t rows = 0;
};
NumberedTimes read_times(const std::filesystem::path& times, Warnings& warnings);

// The n-th row of such a file belongs to the n-th image. In order of time.
FileList read_times_of(std::size_t images, const std::function<std::filesystem::path(std::size_t)>& image,
                       const std::filesystem::path& times, CaptureClock& clock, Warnings& warnings);

// `origin` is the list or the folder that the files come from.
ImageStream stream_of(const std::filesystem::path& origin, FileList files);

}  // namespace plumbline
