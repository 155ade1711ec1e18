#include "cli/folder_lock.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>

#include "io/atomic_file.h"
#include "plumbline/error.h"

namespace plumbline {
namespace {

int open_folder(const std::filesystem::path& folder) {
  return ::open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

// A file system that has no locks refuses nothing.
bool is_refused(int descriptor, int kind) { return ::flock(descriptor, kind | LOCK_NB) != 0 && errno == EWOULDBLOCK; }

}  // namespace

FolderLock::FolderLock(const std::filesystem::path& folder) {
  create_folder(folder);
  descriptor_ = open_folder(folder);
  if (descriptor_ < 0 || !is_refused(descriptor_, LOCK_EX)) return;
  ::close(descriptor_);
  throw Error(fmt::format("{} is in use by another run. Wait for that to end, or choose another -o", folder.string()));
}

FolderLock::~FolderLock() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

bool FolderLock::is_held(const std::filesystem::path& folder) {
  const int descriptor = open_folder(folder);
  if (descriptor < 0) return false;
  const bool is_held = is_refused(descriptor, LOCK_SH);
  ::close(descriptor);
  return is_held;
}

}  // namespace plumbline
