#include "store/atlas_file.h"

#include <sys/resource.h>
#include <sys/wait.h>

#include <csignal>
#include <thread>

#include "io/input_file.h"
#include "store/atlas_file_testing.h"

namespace plumbline {
namespace {

TEST_F(AtlasOnDisk, GivesBackExactlyWhatEachCheckpointHeld) {
  RandomAtlas random(1);
  const auto file = AtlasFile::create(path(), rig);
  EXPECT_TRUE(read().keyframes.empty());
  for (int round = 0; round < 12; ++round) {
    random.change(3);
    const std::function<void()> job = file->checkpoint(random.atlas, {});
    const std::string expected = spell_out(random.atlas);
    random.change(1);
    if (round % 3 == 0) static_cast<void>(file->checkpoint(random.atlas, {}));  // Its job is never run.
    job();
    ASSERT_TRUE(spell_out(read()) == expected) << round;
  }
  EXPECT_FALSE(random.atlas.removed_keyframes.empty());
  EXPECT_GT(random.atlas.frames.size(), 256);
}

TEST_F(AtlasOnDisk, RewritesOnlyWhatChanged) {
  write(RandomAtlas(2, 10).atlas, folder() / "earlier");
  const auto file = AtlasFile::create(path(), rig, folder() / "earlier");
  Atlas atlas = file->load({});
  const LandmarkId<Points> id = atlas.landmarks.points.begin()->id;
  ++atlas.landmarks.points[id].times_found;
  file->checkpoint(atlas, {})();
  const std::vector<std::string> others{"features", "signatures", "links", "ties",   "groups",
                                        "patches",  "keyframes",  "lines", "frames", "removed"};
  for (const std::string& table : others) sql("UPDATE " + table + " SET data = 'old'");
  sql("UPDATE points SET data = 'old'");
  ++atlas.landmarks.points[id].times_found;
  static_cast<void>(atlas.keyframes[KeyframeId{0}]);  // It may have changed, but has not.
  file->checkpoint(atlas, {})();
  for (const std::string& table : others)
    EXPECT_THAT(sql("SELECT id FROM " + table + " WHERE data != 'old'"), testing::IsEmpty()) << table;
  EXPECT_THAT(sql("SELECT id FROM points WHERE data != 'old'"),
              testing::ElementsAre(std::to_string(static_cast<int>(id.origin))));
}

TEST_F(AtlasOnDisk, KeepsDepthExactlyAndColourClosely) {
  const auto file = AtlasFile::create({}, rig);
  RgbdImage in_metres = images(0);
  in_metres.depth(3, 3) = 1.2345678F;
  in_metres.depth(4, 3) = 3e30F;
  RgbdImage noisy = images(0);
  Random random(1);
  for (float& depth_m : noisy.depth.pixels())
    depth_m = static_cast<float>(random.index(50) == 0 ? 65534 * random.index(2) : 9000 + random.index(200)) / 5000;
  for (const RgbdImage& written : {images(0), noisy, in_metres}) {
    file->write_images(KeyframeId{5}, written);
    const RgbdImage found = file->read_images(KeyframeId{5}).value();
    EXPECT_TRUE(found.depth == written.depth);
    for (int channel = 0; channel < 3; ++channel) {
      EXPECT_NEAR(found.colour(40, 9)[channel], written.colour(40, 9)[channel], 4);
    }
  }
  EXPECT_FALSE(file->read_images(KeyframeId{4}));
  EXPECT_THAT([&] { file->write_images(KeyframeId{6}, RgbdImage{{32, 24}, {32, 24}}); }, fails_with("32x24"));
}

TEST_F(AtlasOnDisk, ImagesGoWithTheirKeyframeWheneverTheyArrive) {
  RandomAtlas random(3);
  for (int i = 0; i < 4; ++i) random.add_keyframe();
  auto file = AtlasFile::create(path(), rig);
  for (const int id : {0, 1, 3, 4}) file->write_images(KeyframeId{id}, images(id));
  random.atlas.remove_keyframe(KeyframeId{3}, KeyframeId{0});  // No checkpoint ever holds this one.
  file->checkpoint(random.atlas, {})();
  for (const int id : {1, 2}) random.atlas.remove_keyframe(KeyframeId{id}, KeyframeId{0});
  file->checkpoint(random.atlas, {})();
  file->write_images(KeyframeId{2}, images(2));
  EXPECT_THAT(sql("SELECT id FROM colour UNION SELECT id FROM depth"), testing::ElementsAre("0", "4"));
  EXPECT_THAT(sql("SELECT id FROM features"), testing::ElementsAre("0"));

  file.reset();
  EXPECT_THAT(sql("PRAGMA freelist_count"), testing::ElementsAre("0"));
  EXPECT_FALSE(AtlasFile::create({}, rig, path())->read_images(KeyframeId{4}));  // The next recording uses that id.
}

TEST_F(AtlasOnDisk, ServesSeveralThreadsAtOnce) {
  RandomAtlas random(4);
  const auto file = AtlasFile::create({}, rig);
  std::thread storing([&] {
    for (int id = 100; id < 120; ++id) {
      file->write_images(KeyframeId{id}, images(id));
      EXPECT_TRUE(file->read_images(KeyframeId{id}).value().depth == images(id).depth);
    }
  });
  for (int round = 0; round < 10; ++round) {
    random.change(1);
    file->checkpoint(random.atlas, {})();
  }
  storing.join();
  file->save_as(path());
  EXPECT_TRUE(spell_out(read()) == spell_out(random.atlas));
  EXPECT_EQ(AtlasFile::open(path())->describe().images, 20);
}

TEST_F(AtlasOnDisk, ClosesAsOnePlainFile) {
  write(RandomAtlas(5, 3).atlas);
  const std::string bytes = read_file(path());
  EXPECT_EQ(bytes[18], 1);  // 2 would make every reader create side files, which a read-only folder does not allow.
  EXPECT_FALSE(read().keyframes.empty());
  EXPECT_THAT(files(), testing::ElementsAre("atlas.plumb"));
  EXPECT_TRUE(read_file(path()) == bytes);
}

TEST_F(AtlasOnDisk, NeverHarmsTheEarlierAtlas) {
  const RandomAtlas first(6, 4);
  write(first.atlas);
  const std::string bytes = read_file(path());
  AtlasFile::create(folder() / "other", rig, path())->checkpoint({}, {})();
  EXPECT_TRUE(read_file(path()) == bytes);

  AtlasFile::create(path(), rig, folder() / "." / "atlas.plumb")->checkpoint({}, {})();
  EXPECT_TRUE(read().keyframes.empty());
  EXPECT_TRUE(read_file(folder() / "atlas.previous.plumb") == bytes);
}

TEST_F(AtlasOnDisk, KeepsTheAtlasThatItReplacesUnlessItGoesBackToThatOne) {
  const std::filesystem::path previous = folder() / "atlas.previous.plumb";
  write(RandomAtlas(6, 4).atlas);
  const std::string bytes = read_file(path());
  write(RandomAtlas(7, 4).atlas);
  EXPECT_FALSE(read_file(path()) == bytes);
  EXPECT_TRUE(read_file(previous) == bytes);

  AtlasFile::create(path(), rig, previous)->checkpoint({}, {})();
  EXPECT_TRUE(read_file(previous) == bytes);
}

TEST_F(AtlasOnDisk, IsNotReplacedByADamagedOneOrWhileInUse) {
  write(RandomAtlas(7, 4).atlas);
  sql("UPDATE points SET data = substr(data, 1, 50)");
  std::filesystem::rename(path(), folder() / "damaged");
  write(RandomAtlas(8, 4).atlas);
  const std::string bytes = read_file(path());
  EXPECT_THAT([] { AtlasFile::create(path(), rig, folder() / "damaged"); }, fails_with("damaged: it is damaged"));
  EXPECT_TRUE(read_file(path()) == bytes);
  EXPECT_THAT(files(), testing::ElementsAre("atlas.plumb", "damaged"));

  const auto recording = AtlasFile::create(path(), rig);
  EXPECT_THAT([] { AtlasFile::create(path(), rig); }, fails_with("another run is using it"));
}

TEST_F(AtlasOnDisk, OpensAtAWholeCheckpointAfterAKill) {
  const std::filesystem::path file = path();
  for (int attempt = 0; attempt < 6; ++attempt) {
    std::array<int, 2> channel{};
    ASSERT_EQ(::pipe(channel.data()), 0);
    const pid_t child = ::fork();
    ASSERT_GE(child, 0);
    if (child == 0) {
      RandomAtlas random(attempt);
      const auto out = AtlasFile::create(file, rig);  // Over what the last kill left.
      do {
        random.change(1);
        out->checkpoint(random.atlas, {})();
      } while (::write(channel[1], "+", 1) == 1 && random.atlas.frames.size() < 100000);
      ::_exit(1);
    }
    ::close(channel[1]);
    std::size_t finished = 0;
    char mark = 0;
    while (finished < 3 && ::read(channel[0], &mark, 1) == 1) ++finished;
    ::usleep(attempt * 370);
    ::kill(child, SIGKILL);
    ::waitpid(child, nullptr, 0);
    while (::read(channel[0], &mark, 1) == 1) ++finished;
    ::close(channel[0]);

    RandomAtlas expected(attempt, static_cast<int>(finished));
    const Atlas found = read();
    if (found.frames.size() > expected.atlas.frames.size()) expected.change(1);
    EXPECT_GE(finished, 3);
    EXPECT_TRUE(spell_out(found) == spell_out(expected.atlas));
  }
}

TEST_F(AtlasOnDisk, AFullDiskKeepsTheLastCheckpointAndTheNextMakesUpForIt) {
  RandomAtlas random(9, 2);
  const auto file = AtlasFile::create(path(), rig);
  file->checkpoint(random.atlas, {})();
  const std::string before = spell_out(random.atlas);
  random.change(40);
  const std::function<void()> job = file->checkpoint(random.atlas, {});

  rlimit usual{};
  ::getrlimit(RLIMIT_FSIZE, &usual);
  const rlimit full{100'000, usual.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  ::setrlimit(RLIMIT_FSIZE, &full);
  std::optional<Error::Kind> kind;
  try {
    job();
  } catch (const Error& error) {
    kind = error.kind();
  }
  ::setrlimit(RLIMIT_FSIZE, &usual);
  std::signal(SIGXFSZ, handler);
  EXPECT_EQ(kind, Error::Kind::failed);
  EXPECT_TRUE(spell_out(read()) == before);

  random.change(1);
  file->checkpoint(random.atlas, {})();
  EXPECT_TRUE(spell_out(read()) == spell_out(random.atlas));
}

TEST_F(AtlasOnDisk, AnotherCameraGetsTheSameRays) {
  const RandomAtlas random(10, 2);
  write(random.atlas);
  const Rig other{.camera = {128, 80, 72, 51 * 1.44, 60, 41, {0.03}}};
  const Lens from(rig.camera), to(other.camera);
  const auto file = AtlasFile::create(folder() / "continued", other, path());
  const Atlas atlas = file->load({});

  const Features &seen = *random.atlas.keyframes[KeyframeId{0}].features,
                 &now = *atlas.keyframes[KeyframeId{0}].features;
  for (std::size_t i = 0; i < seen.points.size(); ++i) {
    EXPECT_TRUE(backproject(to.pinhole(), now.points[i]).isApprox(backproject(from.pinhole(), seen.points[i]), 1e-5));
    EXPECT_EQ(now.points[i].level, std::min(seen.points[i].level + 2, 7));  // 1.44 is two levels of 1.2.
  }
  EXPECT_TRUE(backproject(to.pinhole(), now.lines[0]).end.isApprox(backproject(from.pinhole(), seen.lines[0]).end));

  const DepthImage depth = file->read_images(KeyframeId{0}).value().depth;
  ASSERT_EQ(depth.width(), 128);
  const Vector2 source = from.distort(from.pinhole().project(to.pinhole().backproject(to.undistort({80, 20}), 1)));
  EXPECT_NEAR(depth(80, 20), (5000 + 40 * source.x() - 9 * source.y()) / 5000, 0.005);
  EXPECT_EQ(depth(127, 40), 0);  // The first camera did not see that far to the side.

  file->checkpoint(atlas, {})();
  EXPECT_EQ(AtlasFile::open(folder() / "continued")->rig().camera, other.camera);
  EXPECT_TRUE(spell_out(AtlasFile::open(folder() / "continued", rig)->load({})) == spell_out(random.atlas));
}

TEST_F(AtlasOnDisk, AnotherCameraFindsTheSameSurface) {
  const Lens from(rig.camera);
  Features features;
  features.surface = make_surface(images(0).depth, from);
  Atlas atlas;
  atlas.add_keyframe({KeyframeId{0}, MapId{0}, 0, {}, std::make_shared<const Features>(features)});
  write(atlas);
  const Rig other{.camera = {200, 100, 130, 130, 90, 55}};
  const Surface surface = AtlasFile::open(path(), other)->load({}).keyframes[KeyframeId{0}].features->surface;
  for (const Vector3& point : {Vector3(0.3, -0.2, 1), Vector3(-0.2, 0.3, 1)}) {
    const Facet* const facet = surface.facet_towards(point, Lens(other.camera));
    ASSERT_NE(facet, nullptr);
    EXPECT_LT((facet->position - features.surface.facet_towards(point, from)->position).norm(), 0.05);
  }
}

TEST_F(AtlasOnDisk, KeepsAStereoRigAndTheOptions) {
  Rig stereo = rig;
  stereo.right = {{64, 48, 49.1, 49.2, 30, 20, {0.01, 0.002}, LensModel::fisheye},
                  {{0.1 / 3, 1e-4, 0}, {0, 0.028, 0, 0.9996}}};
  Options options;
  options.dense.voxel_m = 0.1 / 3;
  AtlasFile::create(path(), stereo)->checkpoint({}, options)();
  const auto file = AtlasFile::open(path());
  ASSERT_TRUE(file->rig().right);
  EXPECT_EQ(file->rig().right->camera, stereo.right->camera);
  EXPECT_EQ(file->rig().right->left_from_right.translation, stereo.right->left_from_right.translation);
  EXPECT_EQ(file->rig().right->left_from_right.rotation_xyzw, stereo.right->left_from_right.rotation_xyzw);
  EXPECT_EQ(file->describe().options.to_yaml(), options.to_yaml());
}

}  // namespace
}  // namespace plumbline
