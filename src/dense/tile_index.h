// A tile is a cube of blocks that goes to disk and comes back as one. This index of them is all that stays in memory.
#pragma once

#include <memory>
#include <unordered_set>
#include <vector>

#include "dense/block_index.h"
#include "dense/change_log.h"
#include "dense/paging/tile_cache.h"

namespace plumbline {

constexpr int surface_tile_level = 4;  // 1.28 m, for voxels of 1 cm.
constexpr int volume_tile_level = 3;   // For maps that also fill the space between the surfaces.

// Cubes of one level, at least that of the tiles.
struct Region {
  int level = 0;
  std::unordered_set<BlockKey, BlockKey::Hash> cubes;
};

// A tile keeps its number for good.
class TileIndex {
 public:
  static constexpr int none = BlockIndex::none;

  explicit TileIndex(int level, std::shared_ptr<TileCache> cache = std::make_shared<TileCache>())
      : level_(level), cache_(std::move(cache)) {}

  [[nodiscard]] int level() const { return level_; }
  [[nodiscard]] const std::shared_ptr<TileCache>& cache() const { return cache_; }
  [[nodiscard]] const BlockIndex& index() const { return index_; }
  [[nodiscard]] const BlockKey& key(int tile) const { return index_.key(tile); }
  [[nodiscard]] BlockKey tile_key_of(const BlockKey& block) const { return block.ancestor(level_ - block.level); }
  [[nodiscard]] int tile_of(const BlockKey& block) const { return index_.find(tile_key_of(block)); }

  // The highest level that any block has had.
  [[nodiscard]] int top_level() const { return top_level_; }

  // In the order of their keys, which owes nothing to the order in which they were made.
  [[nodiscard]] std::vector<int> all() const;
  [[nodiscard]] std::vector<int> within(const BlockKey& cube) const;

  // By tile.
  [[nodiscard]] const ChangeLog& log() const { return log_; }
  void touch(const BlockKey& block) { log_.touch(tile_of(block)); }
  // Also the tiles that the block borders on.
  void touch_around(const BlockKey& block);

  // Fusion leaves alone what lies outside the region, until null lifts that. The region has to live so long.
  void confine_to(const Region* region) { region_ = region; }
  [[nodiscard]] bool is_open(const BlockKey& key) const {
    return region_ == nullptr || key.level > region_->level ||
           region_->cubes.contains(key.ancestor(region_->level - key.level));
  }

 protected:
  int add_tile(const BlockKey& block) {
    top_level_ = std::max(top_level_, block.level);
    return index_.insert(tile_key_of(block));
  }
  void forget_tiles() {
    index_ = {};
    log_ = {};
    top_level_ = 0;
  }

 private:
  int level_;
  int top_level_ = 0;
  std::shared_ptr<TileCache> cache_;
  BlockIndex index_;
  ChangeLog log_;
  const Region* region_ = nullptr;
};

}  // namespace plumbline
