// The Euclidean distance from each voxel of an SdfGrid to the nearest surface in it.
//
// The surface is taken as its sites: the points at which the truncated distance changes sign between two voxels. When
// the sites of a block change, the blocks that lose their distances are those for which it is no further away than
// their own largest distance, and they are measured again when they are next read. That covers distances that rise as
// well as those that fall, crosses unseen space, which a wavefront could not, and gives the same field whenever and
// however often it is read.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>
#include "dense/esdf/nearest_sites.h"
#include "dense/sdf/sdf_grid.h"
#include "plumbline/dense_view.h"

namespace plumbline {

// A box of voxels, with z running fastest.
struct DistanceBox {
  Vector3 origin_m = Vector3::Zero();  // The centre of the first.
  double voxel_m = 0;
  Cell3 size = Cell3::Zero();
};

// For a grid that has only blocks of level zero. It keeps a reference to the grid, and shares its cache.
class DistanceField {
 public:
  DistanceField(const SdfGrid& grid, double max_distance_m);

  // Goes with clearing the grid.
  void reset();

  [[nodiscard]] std::optional<SurfaceDistance> at(const Vector3& point);

  // Around all that is known. Throws if it would take more than this.
  [[nodiscard]] DistanceBox box(std::size_t max_bytes) const;
  // The box's distances in their order, a few planes at a time. NaN where nothing is known.
  using TakeSlab = std::function<void(std::span<const float> distances_m)>;
  void read(const DistanceBox& box, const TakeSlab& take);

  // How often a block has been measured.
  [[nodiscard]] int measured() const { return measured_; }

 private:
  using PackedSite = std::array<std::uint8_t, 3>;  // In 16ths of a voxel, from the corner of its block.

  struct BlockSites {
    std::vector<PackedSite> sites;

    [[nodiscard]] std::size_t bytes() const { return sizeof *this + std::span(sites).size_bytes(); }
    void save(std::string& out) const { save_raw(out, sites); }
    void load(std::string_view& in) { load_raw(in, sites); }
  };

  struct Measured {
    BlockDistances distances{};
    float farthest = 0;  // The largest of them, in voxels.
  };

  void catch_up();
  [[nodiscard]] std::vector<PackedSite> find_sites(const BlockKey& key, const SdfBlock& block) const;
  std::vector<BlockKey> update_sites(int tile);
  void forget_near(const BlockKey& tile, std::span<const BlockKey> changed);
  [[nodiscard]] std::vector<Site> sites_around(const BlockKey& cube) const;
  void measure(const BlockKey& key, const Cell3& corner, std::span<const Site> sites);
  const BlockDistances& distances_of(const BlockKey& key);
  [[nodiscard]] double signed_distance_m(const SdfBlock& block, const BlockDistances& distances, int voxel,
                                         bool inside_if_unseen) const;

  const SdfGrid& grid_;
  double max_distance_m_;
  float reach_;  // The same in voxels.
  BlockGrid<BlockSites> sites_;
  BlockGrid<Measured> distances_;
  ChangeLog::Revision seen_revision_ = 0;
  int measured_ = 0;
};

}  // namespace plumbline
