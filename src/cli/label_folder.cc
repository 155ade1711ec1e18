#include "cli/label_folder.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <vector>

#include "io/atomic_file.h"
#include "io/image_file.h"
#include "io/timestamp.h"
#include "plumbline/error.h"

namespace plumbline {
namespace {

std::vector<std::filesystem::path> label_images_in(const std::filesystem::path& folder) {
  std::vector<std::filesystem::path> files;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(folder, ignored)) {
    const std::filesystem::path stem = entry.path().stem();
    const bool has_six_decimals = stem.extension().string().size() == 7 && parse_stamp(stem.string());
    if (entry.is_regular_file() && entry.path().extension() == ".png" && has_six_decimals) files.push_back(entry);
  }
  return files;
}

}  // namespace

LabelFolder::LabelFolder(const std::filesystem::path& output)
    : folder_(output / labels_name), staged_(output, "-labels") {
  if (std::filesystem::exists(folder_) && !std::filesystem::is_directory(folder_))
    throw Error(fmt::format("cannot make the folder {}: a file has that name. Choose another -o", folder_.string()));
}

void LabelFolder::add(const LabelImage& image) const {
  Image<std::uint16_t> pixels(image.width, image.height);
  std::ranges::copy(image.labels, pixels.pixels().begin());
  const std::chrono::nanoseconds time =
      std::chrono::round<std::chrono::microseconds>(std::chrono::nanoseconds(image.time_ns));
  write_png(staged_ / (format_seconds(time.count()) + ".png"), pixels);
}

void LabelFolder::commit() const {
  create_folder(folder_);
  for (const std::filesystem::path& file : label_images_in(staged_.path()))
    std::filesystem::rename(file, folder_ / file.filename());
}

void remove_label_images(const std::filesystem::path& output) {
  const std::vector<std::filesystem::path> files = label_images_in(output / labels_name);
  for (const std::filesystem::path& file : files) std::filesystem::remove(file);
  if (!files.empty()) ::rmdir((output / labels_name).c_str());  // Only if it is empty.
}

}  // namespace plumbline
