#include "dense/paging/tile_cache.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cstring>

#include "dense/analytic_testing.h"
#include "dense/esdf/esdf_map.h"
#include "dense/octomap/octomap_encoding.h"
#include "dense/surface.h"

namespace plumbline {
namespace {

using namespace analytic;

TEST(ScratchFile, GivesBackWhatItHoldsAndUsesItsGapsAgain) {
  ScratchFile file;
  Random random(1);
  std::vector<std::pair<ScratchFile::Record, std::string>> held(20);
  for (int round = 0; round < 400; ++round) {
    auto& [record, bytes] = held[random.index(held.size())];
    if (!bytes.empty()) {
      ASSERT_EQ(file.get(record), bytes);
    }
    file.discard(record);
    bytes.resize(1 + random.index(2000));
    for (char& byte : bytes) byte = static_cast<char>(random.index(256));
    record = file.put(bytes);
  }
  EXPECT_LT(file.size(), 100'000);  // 400 kB were put.
}

// All that can be read from a map, as bytes.
std::string everything_in(const DenseMap& map) {
  std::string bytes;
  const Mesh mesh = DenseSurface(map).mesh();
  for (const auto& [position, normal, rgb, label] : mesh.vertices) {
    save_raw(bytes, std::array{position, normal});
    save_raw(bytes, rgb);
  }
  save_raw(bytes, mesh.triangles);
  for (int step = 0; step < 200; ++step) save_raw(bytes, map.occupancy({0.05 * step, 0.2, 0.011 * step}));
  save_raw(bytes, map.memory_bytes());
  if (const auto* const octomap = dynamic_cast<const OccupancyMap*>(&map))
    encode_octomap(*octomap, OctomapFormat::full, [&](std::string_view part) { bytes += part; });
  if (const auto* const esdf = dynamic_cast<const EsdfMap*>(&map)) {
    esdf->read_distances(esdf->distance_box(100'000'000),
                         [&](std::span<const float> slab) { save_raw(bytes, std::vector(slab.begin(), slab.end())); });
  }
  return bytes;
}

class Eviction : public testing::TestWithParam<DenseMethod> {};

TEST_P(Eviction, KeepsToItsBudgetAndChangesNoByte) {
  const DenseOptions options{.method = GetParam(), .voxel_m = 0.04, .max_distance_m = 0.3};
  const auto roomy = make_map(options), tight = make_map(options);
  constexpr std::size_t budget_bytes = 200'000;
  tight->cache().set_budget(budget_bytes);
  // There with a ball in view, and back without it.
  for (const int step : {0, 1, 2, 3, 4, 5, -4, -3, -2, -1}) {
    const RgbdImage image = step >= 0 ? ball_before_wall() : wall(2);
    for (DenseMap* const map : {roomy.get(), tight.get()})
      map->integrate(image, {.translation = {2.0 * std::abs(step), 0, 0}});
    if (step == 2) tight->refresh();
    for (int times = 0; times < 2; ++times) tight->cache().trim();  // The first keeps what this view has used.
    ASSERT_LE(tight->cache().resident_bytes(), budget_bytes);
  }
  EXPECT_GT(tight->memory_bytes(), 2 * budget_bytes);
  EXPECT_GT(tight->extract_cloud().size(), 5000);
  EXPECT_TRUE(everything_in(*tight) == everything_in(*roomy));
  EXPECT_GT(tight->cache().disk_bytes(), 0);
  EXPECT_EQ(roomy->cache().disk_bytes(), 0);
}

INSTANTIATE_TEST_SUITE_P(Dense, Eviction,
                         testing::Values(DenseMethod::octree, DenseMethod::multiscale, DenseMethod::octomap,
                                         DenseMethod::tsdf, DenseMethod::esdf));

}  // namespace
}  // namespace plumbline
