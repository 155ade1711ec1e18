#include <fstream>

#include "io/input_file.h"
#include "sparse/results.h"
#include "store/atlas_file_testing.h"
#include "store/fields.h"

namespace plumbline {
namespace {

TEST_F(AtlasOnDisk, AMapThatWaitsInTheFileChangesAsOneInMemoryDoes) {
  const auto file = AtlasFile::create(path(), rig);
  RandomAtlas plain(20), paged(20);
  paged.atlas = file->load_lazily({}, 0);
  for (int round = 0; round < 30; ++round) {
    plain.change(2);
    paged.change(2);
    EXPECT_GT(paged.atlas.trim(), 0U);  // What has changed has to stay.
    if (round % 4 == 3) continue;
    const std::function<void()> job = file->checkpoint(paged.atlas, {});
    if (round % 2 == 0) job();  // Otherwise its rows have not reached the file when they are asked for.
    ASSERT_EQ(paged.atlas.trim(), 0U);
    ASSERT_EQ(sparse_map_of(paged.atlas, MapId{2}).points.size(), plain.atlas.landmarks.points.size());
    ASSERT_EQ(paged.atlas.trim(), 0U);
  }
  file->checkpoint(paged.atlas, {})();
  EXPECT_TRUE(spell_out(read()) == spell_out(plain.atlas));
  EXPECT_TRUE(spell_out(paged.atlas) == spell_out(plain.atlas));
}

TEST_F(AtlasOnDisk, AMapThatIsOnlyReadComesBackTheSameEachTime) {
  const RandomAtlas random(21, 10);
  write(random.atlas);
  const auto file = AtlasFile::open(path());
  const Atlas atlas = file->load_lazily({}, 0);
  for (int time = 0; time < 2; ++time) {
    EXPECT_TRUE(spell_out(atlas) == spell_out(random.atlas));
    EXPECT_EQ(atlas.trim(), 0U);
  }
}

TEST_F(AtlasOnDisk, OpeningAndBendingReadNoFeaturesOrLandmarks) {
  const RandomAtlas random(22, 10);
  write(random.atlas);
  sql("UPDATE features SET data = ''; UPDATE points SET data = ''; UPDATE lines SET data = ''; UPDATE patches SET data "
      "= ''");
  const auto file = AtlasFile::open(path());
  Atlas atlas = file->load_lazily({}, 0);
  atlas.move_keyframes({{KeyframeId{0}, SE3{}}});
  EXPECT_EQ(atlas.landmarks.points.size(), random.atlas.landmarks.points.size());
  EXPECT_EQ(trajectory_of(atlas, MapId{2}).size(), random.atlas.frames.size());
  EXPECT_EQ(atlas.brief_signature(KeyframeId{0}).points.size(), 20U);
  EXPECT_THAT([&] { return atlas.keyframes[KeyframeId{0}].features->points.size(); },
              fails_with("atlas.plumb: it is damaged (row 0 of its table 'features' fails its checksum)"));
  EXPECT_THAT([&] { file->verify(); }, fails_with("fails its checksum"));
}

TEST_F(AtlasOnDisk, NoFlippedBitChangesWhatIsRead) {
  write(RandomAtlas(23, 3).atlas);
  const auto everything = [] {
    const auto file = AtlasFile::open(path());
    const std::optional<PackedKeyframe> packed = file->read_packed(KeyframeId{0});
    return spell_out(file->load({})) + file->describe().options.to_yaml() + (packed ? packed->to_bytes() : "");
  };
  const std::string original = read_file(path()), expected = everything();
  Random random(1);
  int refused = 0;
  for (int trial = 0; trial < 300; ++trial) {
    std::size_t byte = random.index(static_cast<int>(original.size()));
    if (trial % 3 == 0) byte = byte / 4096 * 4096 + random.index(16);  // Where a page lists its rows.
    while (trial % 3 == 1 && original[byte] == 0) byte = random.index(static_cast<int>(original.size()));
    std::string bytes = original;
    bytes[byte] = static_cast<char>(bytes[byte] ^ (1 << random.index(8)));
    std::ofstream(path(), std::ios::binary) << bytes;
    try {
      EXPECT_TRUE(everything() == expected) << byte;
    } catch (const Error& error) {
      EXPECT_THAT(error.what(), testing::HasSubstr("atlas.plumb"));
      ++refused;
    }
  }
  EXPECT_GT(refused, 100);
}

// The rows of the released file, by a way of their own.
std::map<int, std::string> released_rows(const std::filesystem::path& file, const std::string& table) {
  sqlite3* connection = nullptr;
  sqlite3_stmt* query = nullptr;
  sqlite3_open_v2(file.c_str(), &connection, SQLITE_OPEN_READONLY, nullptr);
  sqlite3_prepare_v2(connection, ("SELECT id, data FROM " + table).c_str(), -1, &query, nullptr);
  std::map<int, std::string> rows;
  while (sqlite3_step(query) == SQLITE_ROW) {
    const auto* const data = static_cast<const char*>(sqlite3_column_blob(query, 1));
    const std::string row(data, sqlite3_column_bytes(query, 1));
    rows[sqlite3_column_int(query, 0)] = table == "colour" || table == "depth" ? row : stored::unpack(row, 1U << 30U);
  }
  sqlite3_finalize(query);
  sqlite3_close(connection);
  return rows;
}

// What format 2 holds is written out as format 1 again, and has to give the released bytes.
TEST_F(AtlasOnDisk, MigrationLosesNothingAndLeavesTheOldFileWhole) {
  const std::string released = read_file(PLUMBLINE_TEST_DATA "/atlas-v1.plumb");
  const std::filesystem::path old = save("old.plumb", released);
  EXPECT_EQ(AtlasFile::open(old)->describe().format, 1);
  AtlasFile::create(path(), AtlasFile::open(old)->rig(), old);
  EXPECT_TRUE(read_file(old) == released);
  const auto file = AtlasFile::open(path());
  EXPECT_EQ(file->describe().format, 2);
  const Options options = file->describe().options;
  const Atlas atlas = file->load(options);

  std::map<std::string, std::map<int, std::string>> again;
  for (const Keyframe& keyframe : atlas.keyframes) {
    const int id = static_cast<int>(keyframe.id);
    const Features& features = *keyframe.features;
    const auto& [facets, cell_px, depth_from_colour] = features.surface;
    again["keyframes"][id] = stored::to_bytes(keyframe);
    again["features"][id] =
        stored::to_bytes(0, options.keypoints.scale_factor, features.points, features.lines, features.scene_depth_m,
                         cell_px, depth_from_colour, facets.width(), facets.height(), facets.pixels());
    again["colour"][id] = file->read_packed(keyframe.id)->images.colour;
    again["depth"][id] = file->read_packed(keyframe.id)->images.depth;
  }
  for (const KeyframeId origin : atlas.landmarks.points.origins()) {
    const int id = static_cast<int>(origin);
    const std::string patches = released_rows(old, "patches")[id];
    for_each_kind([&]<class Kind>(Kind kind) {
      const MappedLandmarks<Kind> group = atlas.landmarks[kind].unmoved(origin);
      again["landmarks"][id] += stored::to_bytes(static_cast<std::uint32_t>(group.size()));
      for (const MappedLandmark<Kind>& landmark : group) {
        stored::Writer fields;
        stored::landmark_fields(fields, landmark);
        again["landmarks"][id] += std::string(fields.bytes()) + stored::to_bytes(landmark.observations);
        if (Kind::vertices == 2) continue;
        again["landmarks"][id] += stored::to_bytes(landmark.world_from_patch);
        ASSERT_TRUE(landmark.patch);
        EXPECT_NE(patches.find(stored::to_bytes(landmark.id.feature, landmark.patch->pixels)), std::string::npos);
      }
    });
  }
  again["frames"][0] = stored::to_bytes(std::span(atlas.frames));
  EXPECT_EQ(again.size(), 6U);
  for (const auto& [table, rows] : again) EXPECT_TRUE(rows == released_rows(old, table)) << table;
}

}  // namespace
}  // namespace plumbline
