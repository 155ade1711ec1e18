#pragma once

#include <filesystem>

namespace plumbline {

// Marks a folder as in use by this process. The mark is on the folder itself, and goes however the process ends.
class FolderLock {
 public:
  // Makes the folder if need be. Throws if another process is using it.
  explicit FolderLock(const std::filesystem::path& folder);
  ~FolderLock();
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;

  static bool is_held(const std::filesystem::path& folder);

 private:
  int descriptor_;
};

}  // namespace plumbline
