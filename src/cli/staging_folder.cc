#include "cli/staging_folder.h"

#include <fmt/format.h>
#include <unistd.h>

#include <cerrno>
#include <charconv>
#include <csignal>
#include <vector>

namespace plumbline {
namespace {

std::filesystem::path emptied(std::filesystem::path folder) {
  std::filesystem::remove_all(folder);
  return folder;
}

// In a container, every run may have the same number.
bool is_another_process(pid_t process) { return process != ::getpid() && (::kill(process, 0) == 0 || errno != ESRCH); }

}  // namespace

StagingFolder::StagingFolder(const std::filesystem::path& parent, std::string_view suffix)
    : path_(emptied(parent / fmt::format(".plumbline-{}{}", ::getpid(), suffix))), lock_(path_) {}

StagingFolder::~StagingFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

void remove_abandoned_files(const std::filesystem::path& folder) {
  constexpr std::string_view prefix = ".plumbline-";
  std::error_code ignored;
  const std::vector<std::filesystem::path> entries{std::filesystem::directory_iterator(folder, ignored), {}};
  for (const std::filesystem::path& entry : entries) {
    const std::string name = entry.filename();
    if (!name.starts_with(prefix)) continue;
    pid_t process = 0;
    const std::string_view rest = std::from_chars(&name[prefix.size()], name.data() + name.size(), process).ptr;
    const bool is_ours = rest.empty() || rest == "-labels" || rest == "-colmap" || rest == "-frames" ||
                         (rest[0] == '-' && rest.find(".tmp") != std::string_view::npos);
    if (process > 0 && is_ours && !is_another_process(process) && !FolderLock::is_held(entry))
      std::filesystem::remove_all(entry, ignored);
  }
}

}  // namespace plumbline
