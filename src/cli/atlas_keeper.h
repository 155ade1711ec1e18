#pragma once

#include <filesystem>

namespace plumbline {

// A run makes the folder's atlas the previous one, and so pushes out the one before that. This keeps it under another
// name until the run has succeeded. Destroy it after the Slam that records.
//
// If the run fails without a map, both earlier atlases get their names back. If it fails with one, or is killed, all
// three stay.
class AtlasKeeper {
 public:
  AtlasKeeper(const std::filesystem::path& atlas, const std::filesystem::path& loaded);
  ~AtlasKeeper();
  AtlasKeeper(const AtlasKeeper&) = delete;
  AtlasKeeper& operator=(const AtlasKeeper&) = delete;

  void run_has_succeeded() { has_succeeded_ = true; }

 private:
  void undo_failed_run() const;

  std::filesystem::path atlas_;
  std::filesystem::path previous_;
  std::filesystem::path pushed_out_;  // One of those two.
  std::filesystem::path spare_;       // Its second name, if it exists.
  std::uintmax_t atlas_inode_ = 0;    // Zero if there was no atlas.
  bool has_succeeded_ = false;
};

}  // namespace plumbline
