// For tests of an atlas in a scratch folder.
#pragma once

#include <sqlite3.h>

#include <set>

#include "io/scratch_folder.h"
#include "store/atlas_file.h"
#include "store/random_atlas_testing.h"

namespace plumbline {

class AtlasOnDisk : public ScratchFolder {
 protected:
  static std::filesystem::path path() { return folder() / "atlas.plumb"; }

  static void write(const Atlas& atlas, const std::filesystem::path& file = path()) {
    const auto out = AtlasFile::create(file, rig);
    out->checkpoint(atlas, {})();
    out->write_images(KeyframeId{0}, images(0));
  }

  static Atlas read(const std::filesystem::path& file = path()) { return AtlasFile::open(file)->load({}); }

  // A slanted wall with a hole, in the sensor's units.
  static RgbdImage images(int seed) {
    RgbdImage made{{64, 48}, {64, 48}};
    for (int y = 0; y < 48; ++y) {
      for (int x = 0; x < 64; ++x) {
        made.colour(x, y) = {static_cast<std::uint8_t>(3 * x), static_cast<std::uint8_t>(4 * y), 90};
        if (x != 7) made.depth(x, y) = static_cast<float>(5000 + seed + 40 * x - 9 * y) / 5000;
      }
    }
    return made;
  }

  // The first column of each row.
  static std::vector<std::string> sql(const std::string& text) {
    sqlite3* connection = nullptr;
    sqlite3_open(path().c_str(), &connection);
    std::vector<std::string> found;
    const auto collect = [](void* list, int, char** values, char**) {
      static_cast<std::vector<std::string>*>(list)->emplace_back(values[0]);
      return 0;
    };
    EXPECT_EQ(sqlite3_exec(connection, text.c_str(), collect, &found, nullptr), SQLITE_OK)
        << sqlite3_errmsg(connection);
    sqlite3_close(connection);
    return found;
  }

  static std::set<std::string> files() {
    std::set<std::string> names;
    for (const auto& entry : std::filesystem::directory_iterator(folder())) names.insert(entry.path().filename());
    return names;
  }

  static inline const Rig rig{.camera = {64, 48, 50, 51, 31.5, 23.25, {-0.05, 0.01}}, .depth_units_per_m = 5000};
};

}  // namespace plumbline
