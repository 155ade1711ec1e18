// No file, however foreign or damaged, may crash the loader.
#include <fstream>

#include "io/input_file.h"
#include "store/atlas_file_testing.h"
#include "store/blob.h"

namespace plumbline {
namespace {

TEST_F(AtlasOnDisk, RefusesOtherFilesByName) {
  write(RandomAtlas(11, 5).atlas);
  const std::string bytes = read_file(path());
  for (const std::size_t size :
       {std::size_t{10}, std::size_t{99}, std::size_t{4096}, bytes.size() / 2, bytes.size() - 1}) {
    EXPECT_THAT([&] { read(save("cut", bytes.substr(0, size))); }, fails_with("cut: it is truncated")) << size;
  }
  EXPECT_THAT([] { read(save("empty", "")); }, fails_with("empty: it is an empty file"));
  EXPECT_THAT([] { read(save("cloud.ply", "ply\n")); }, fails_with("not a plumbline atlas"));
  EXPECT_THAT([] { read(folder()); }, fails_with("a folder"));
  EXPECT_THAT([] { read(folder() / "missing"); }, fails_with("missing: No such file"));

  const auto after = [&](const std::string& change) {
    return [&bytes, change] {
      save("atlas.plumb", bytes);
      sql(change);
      read();
    };
  };
  EXPECT_THAT(after("PRAGMA application_id = 7"), fails_with("another program's database"));
  EXPECT_THAT(after("PRAGMA user_version = 99"), fails_with("a newer plumbline wrote it, in format 99"));
  EXPECT_THAT(after("DROP TABLE frames; CREATE VIEW frames AS WITH RECURSIVE n(id) AS (SELECT 0 UNION ALL "
                    "SELECT id + 1 FROM n) SELECT id, '' AS data FROM n"),
              fails_with("'frames' is missing or altered"));
  EXPECT_THAT(after("DELETE FROM colour"), fails_with("a row is missing"));
  EXPECT_THAT(after("UPDATE rigs SET data = data || ' '"), fails_with("'rigs' fails its checksum"));
  EXPECT_THAT(after("UPDATE keyframes SET id = 2147483647 WHERE id = 0"), fails_with("2147483647"));

  const auto behind_checksums = [&](const std::function<void(stored::Store&)>& change) {
    return [&bytes, change] {
      save("atlas.plumb", bytes);
      {
        stored::Store store = stored::Store::record(path());
        change(store);
      }
      read();
    };
  };
  using stored::Part;
  EXPECT_THAT(behind_checksums([](auto& store) { store.erase(Part::rigs, 0); }), fails_with("no calibration"));
  EXPECT_THAT(
      behind_checksums([](auto& store) { store.put(Part::rigs, 0, *store.get(Part::rigs, 0) + "camera.fx=nan"); }),
      fails_with("fx"));
  const std::string endless("\x28\xB5\x2F\xFD\xE0\xFF\xFF\xFF\xFF\xFF\0\0\0", 13);
  EXPECT_THAT(behind_checksums([&](auto& store) { store.put(Part::features, 0, endless); }),
              fails_with("no size that it can have"));

  after(
      "CREATE TABLE remarks (text); CREATE TRIGGER t BEFORE INSERT ON rigs BEGIN SELECT RAISE(FAIL, 'no'); END; "
      "ANALYZE")();
  EXPECT_EQ(AtlasFile::create({}, rig, path())->describe().recordings, 2);
}

TEST_F(AtlasOnDisk, RefusesAMapThatBreaksTheRules) {
  const KeyframeId first{0}, second{1}, unknown{77};
  const auto after = [&](const std::function<void(Atlas&)>& spoil) {
    return [spoil] {
      RandomAtlas random(12);
      for (int i = 0; i < 3; ++i) random.add_keyframe();
      spoil(random.atlas);
      const auto file = AtlasFile::create({}, rig);
      file->checkpoint(random.atlas, {})();
      return file->load({});
    };
  };
  EXPECT_THAT(after([&](Atlas& a) { a.removed_keyframes = {{unknown, {next(unknown)}}, {next(unknown), {unknown}}}; }),
              fails_with("no heir"));
  EXPECT_THAT(after([&](Atlas& a) { a.keyframes[first].camera_from_world.rotation *= -1; }), fails_with("rigid"));
  EXPECT_THAT(after([&](Atlas& a) { a.keyframes[second].edges[0].source = unknown; }), fails_with("an edge"));
  EXPECT_THAT(after([&](Atlas& a) { a.keyframes[second].edges[0].camera_from_source.information *= -1; }),
              fails_with("certainty"));
  EXPECT_THAT(after([&](Atlas& a) { a.frames.push_back({0, {unknown}}); }), fails_with("77 has frames"));
  EXPECT_THAT(after([](Atlas& a) { a.landmarks.lines.begin()->observations[0].feature = 999; }),
              fails_with("observation"));
  EXPECT_THAT(after([](Atlas& a) { a.landmarks.points.begin()->observations.clear(); }), fails_with("landmark"));

  const Atlas stray_nan = after([](Atlas& a) { a.landmarks.points[{KeyframeId{0}, 0}].in_world.x() = NAN; })();
  EXPECT_TRUE((stray_nan.landmarks.points[{first, 0}].in_world.allFinite()));

  const SE3 step{Matrix3::Identity(), {1, 0, 0}};
  const Atlas long_line = after([&](Atlas& a) {
    for (int id = 3; id < 203; ++id) a.removed_keyframes[KeyframeId{id}] = {KeyframeId{id - 1}, step};
  })();
  EXPECT_EQ(long_line.resolve({KeyframeId{202}}).camera_from_anchor.translation.x(), 200);
  EXPECT_EQ(long_line.removed_keyframes.at(KeyframeId{67}).anchor, KeyframeId{2});
}

// Whatever loads must survive every walk through it. --gtest_random_seed picks other series of mutations.
class MutatedAtlas : public AtlasOnDisk {
 protected:
  void expect_refused_or_sound() {
    try {
      const auto file =
          AtlasFile::open(path(), random.index(2) == 0 ? std::optional<Rig>() : Rig{{40, 40, 30, 30, 20, 20}});
      Atlas atlas = file->load(file->describe().options);
      static_cast<void>(file->read_images(KeyframeId{0}));
      for (const FramePose& frame : atlas.frames) EXPECT_TRUE(atlas.camera_from_world(frame.pose).rotation.allFinite());
      for (const Keyframe& keyframe : atlas.keyframes) static_cast<void>(atlas.covisible_with(keyframe.id));
      while (!atlas.landmarks.points.empty()) atlas.remove_landmark(atlas.landmarks.points.begin()->id);
      ++loaded;
    } catch (const Error& error) {
      EXPECT_THAT(error.what(), testing::HasSubstr("atlas.plumb"));
      ++refused;
    }
  }

  // NaN, infinity, huge and tiny numbers, and the ends of the range of integers.
  void mutate(std::string& bytes) {
    constexpr std::array<std::uint32_t, 8> words{0,          1,          0xFFFFFFFF, 0x7FFFFFFF,
                                                 0x80000000, 0x7FF00000, 0x7F800000, 0x5D000000};
    if (bytes.size() < 4) return;
    const std::uint32_t word = random.index(4) == 0 ? random.bits() : words[random.index(words.size())];
    const int places = static_cast<int>(bytes.size()) - 3;
    std::memcpy(&bytes[random.index(random.index(3) == 0 ? std::min(places, 120) : places)], &word,
                1 + random.index(2) * 3);
    if (random.index(20) == 0) bytes.resize(random.index(places));
  }

  void write_unchecked(std::string_view bytes) { std::ofstream(path(), std::ios::binary) << bytes; }

  Random random{static_cast<std::uint64_t>(GTEST_FLAG_GET(random_seed))};
  int loaded = 0;
  int refused = 0;
};

TEST_F(MutatedAtlas, BytesOfTheFile) {
  write(RandomAtlas(13, 5).atlas);
  const std::string original = read_file(path());
  for (int trial = 0; trial < 200; ++trial) {
    std::string bytes = original;
    const std::size_t start = 4096 * random.index(static_cast<int>(bytes.size() / 4096));
    std::string page = bytes.substr(start, 4096);
    mutate(page);
    write_unchecked(bytes.replace(start, 4096, page));
    expect_refused_or_sound();
  }
  EXPECT_GT(std::min(loaded, refused), 20);
}

TEST_F(MutatedAtlas, ValuesBehindValidChecksums) {
  write(RandomAtlas(14, 8).atlas);
  stored::Store original = stored::Store::draft();
  stored::Store::read(path()).copy_to(original);
  write_unchecked("");
  stored::Store store = stored::Store::draft(path());
  original.copy_to(store);
  for (int trial = 0; trial < 400; ++trial) {
    const auto part = static_cast<stored::Part>(random.index(stored::part_names.size()));
    const std::vector<int> ids = store.ids(part);
    if (ids.empty()) continue;  // Only upkeep writes visits and notes.
    const int id = ids[random.index(static_cast<int>(ids.size()))];
    const std::string row = store.get(part, id).value();
    const bool is_packed = row.starts_with("\x28\xB5\x2F\xFD");
    std::string bytes = is_packed ? stored::unpack(row, 1U << 20U) : row;
    mutate(bytes);
    store.put(part, id, is_packed ? stored::pack(bytes) : bytes);
    expect_refused_or_sound();
    store.put(part, id, row);
  }
  EXPECT_GT(std::min(loaded, refused), 50);
}

}  // namespace
}  // namespace plumbline
