#include "cli/atlas_keeper.h"

#include <fmt/format.h>
#include <sys/stat.h>

#include "cli/console.h"
#include "plumbline/error.h"
#include "plumbline/reconstruction.h"

namespace plumbline {
namespace {

std::uintmax_t inode_of(const std::filesystem::path& file) {
  struct stat status{};
  return ::stat(file.c_str(), &status) == 0 && S_ISREG(status.st_mode) ? status.st_ino : 0;
}

bool holds_a_map(const std::filesystem::path& atlas) {
  try {
    const Reconstruction opened(atlas, {.dense = {.method = DenseMethod::none}});
    return true;
  } catch (const Error&) {
    return false;
  }
}

}  // namespace

AtlasKeeper::AtlasKeeper(const std::filesystem::path& atlas, const std::filesystem::path& loaded)
    : atlas_(atlas),
      previous_(std::filesystem::path(atlas).replace_extension(".previous.plumb")),
      atlas_inode_(inode_of(atlas)) {
  std::error_code error;
  const bool previous_is_loaded = equivalent(previous_, loaded, error) && !equivalent(atlas_, loaded, error);
  pushed_out_ = previous_is_loaded ? atlas_ : previous_;
  if (atlas_inode_ == 0 || inode_of(pushed_out_) == 0) return;
  for (int number = 2; spare_.empty() || exists(symlink_status(spare_, error)); ++number)
    spare_ = std::filesystem::path(atlas).replace_extension(fmt::format(".previous{}.plumb", number));
  create_hard_link(pushed_out_, spare_, error);
  if (error && !previous_is_loaded) rename(pushed_out_, spare_, error);  // Memory cards have no links.
  if (error) spare_.clear();
}

AtlasKeeper::~AtlasKeeper() {
  try {
    if (has_succeeded_ && !spare_.empty()) remove(spare_);
    if (!has_succeeded_ && atlas_inode_ != 0) undo_failed_run();
  } catch (const std::exception& error) {
    print_note(error.what());  // No atlas is lost, but one has another name.
  }
}

void AtlasKeeper::undo_failed_run() const {
  if (inode_of(atlas_) != atlas_inode_) {
    const std::filesystem::path& earlier = pushed_out_ == atlas_ ? spare_ : previous_;
    if (inode_of(earlier) == 0 || holds_a_map(atlas_)) {
      if (!spare_.empty()) print_note(fmt::format("an earlier atlas is kept as {}", spare_.string()));
      return;
    }
    for (const char* log : {"-wal", "-shm"}) std::filesystem::remove(atlas_.string() + log);
    rename(earlier, atlas_);
    print_note(fmt::format("this run made no map, so {} is still the earlier one", atlas_.string()));
  }
  if (spare_.empty() || !exists(spare_)) return;
  rename(spare_, pushed_out_);
  remove(spare_);  // To rename one link to another of the same file does nothing.
}

}  // namespace plumbline
