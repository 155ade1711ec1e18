#pragma once

#include <filesystem>
#include <string>

#include "cli/folder_lock.h"

namespace plumbline {

// Where new files wait until all are whole.
class StagingFolder {
 public:
  explicit StagingFolder(const std::filesystem::path& parent, std::string_view suffix = "");
  ~StagingFolder();
  StagingFolder(const StagingFolder&) = delete;
  StagingFolder& operator=(const StagingFolder&) = delete;

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  std::filesystem::path operator/(const std::string& name) const { return path_ / name; }

 private:
  std::filesystem::path path_;
  FolderLock lock_;
};

// The staging folders and half-written files that killed processes have left in a folder.
void remove_abandoned_files(const std::filesystem::path& folder);

}  // namespace plumbline
