#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "dense/paging/raw_bytes.h"
#include "dense/tile_index.h"

namespace plumbline {

// The part of the octree that lies within a tile. A block is Plain or Pageable.
template <class Block>
struct BlockTile {
  // For each cube of each level, coarse ones first: its place in `blocks` plus one, or zero if it is no node.
  std::vector<std::uint16_t> nodes;
  std::vector<std::unique_ptr<Block>> blocks;  // A node whose block is freed stays.

  // `depth` is the number of levels from the tile down to the cube.
  static int node_of(const Cell3& at, int depth) {
    const int edge = 1 << depth;
    const auto inside = [&](int axis) { return at[axis] & (edge - 1); };
    return nodes_above(depth) + (inside(2) * edge + inside(1)) * edge + inside(0);
  }
  static int nodes_above(int depth) { return ((1 << 3 * depth) - 1) / 7; }

  [[nodiscard]] Block* block(int node) const { return nodes[node] == 0 ? nullptr : blocks[nodes[node] - 1].get(); }

  [[nodiscard]] std::size_t bytes() const {
    constexpr std::size_t heap_overhead = 16;
    std::size_t sum = nodes.size() * sizeof(std::uint16_t) + blocks.size() * sizeof(Block*);
    for (const auto& block : blocks) {
      if (!block) continue;
      if constexpr (Pageable<Block>) {
        sum += heap_overhead + block->bytes();
      } else {
        sum += heap_overhead + sizeof(Block);
      }
    }
    return sum;
  }

  void save(std::string& out) const {
    save_raw(out, nodes);
    for (const auto& block : blocks) {
      save_raw(out, block != nullptr);
      if (!block) continue;
      if constexpr (Pageable<Block>) {
        block->save(out);
      } else {
        save_raw(out, *block);
      }
    }
  }

  void load(std::string_view& in) {
    load_raw(in, nodes);
    while (!in.empty()) {
      bool is_there = false;
      load_raw(in, is_there);
      blocks.push_back(is_there ? std::make_unique<Block>() : nullptr);
      if (!is_there) continue;
      if constexpr (Pageable<Block>) {
        blocks.back()->load(in);
      } else {
        load_raw(in, *blocks.back());
      }
    }
  }
};

// Blocks of voxels at the nodes of an octree, none of them larger than a tile, and none within another. Any call may
// read a tile back from disk. Pointers hold until the cache is trimmed.
template <class Block>
class BlockGrid : public TileIndex {
  using Tile = BlockTile<Block>;

 public:
  using TileIndex::TileIndex;

  [[nodiscard]] const Block* find(const BlockKey& key) const {
    Paged<Tile>* const page = page_of(tile_of(key));
    return page ? page->read().block(node_of(key)) : nullptr;
  }
  Block* edit(const BlockKey& key) { return find(key) ? pages_[tile_of(key)]->edit().block(node_of(key)) : nullptr; }

  // The block that holds all of this cube: its own, or a coarser one.
  [[nodiscard]] std::optional<BlockKey> covering(BlockKey key) const {
    for (; key.level <= top_level(); key = key.ancestor(1)) {
      if (find(key)) return key;
    }
    return std::nullopt;
  }

  // Whether there are or were finer blocks within the cube.
  [[nodiscard]] bool is_divided(const BlockKey& key) const {
    Paged<Tile>* const page = key.level > 0 ? page_of(tile_of(key)) : nullptr;
    for (int octant = 0; page && octant < 8; ++octant) {
      if (page->read().nodes[node_of(key.child(octant))] != 0) return true;
    }
    return false;
  }

  // The block at this key, which is made if there is none.
  Block& allocate(const BlockKey& key) {
    Tile& tile = edit_tile(add_tile(key));
    const int node = node_of(key);
    for (BlockKey up = key; up.level <= level() && tile.nodes[node_of(up)] == 0; up = up.ancestor(1)) {
      tile.blocks.emplace_back();
      tile.nodes[node_of(up)] = static_cast<std::uint16_t>(tile.blocks.size());
    }
    std::unique_ptr<Block>& block = tile.blocks[tile.nodes[node] - 1];
    if (!block) block = std::make_unique<Block>();
    return *block;
  }

  std::unique_ptr<Block> release(const BlockKey& key) {
    Tile& tile = edit_tile(tile_of(key));
    return std::move(tile.blocks[tile.nodes[node_of(key)] - 1]);
  }

  void erase_tile(int tile) {
    if (!page_of(tile)) return;
    pages_[tile].reset();
    touch_around(key(tile));
  }

  void clear() {
    pages_.clear();
    forget_tiles();
  }

  // Depth first. Calls visit(key, block), but not within any cube for which enter(key) is false. `visit` may edit or
  // release its block, and must not allocate one.
  template <class Enter, class Visit>
  void descend(const Enter& enter, const Visit& visit) const {
    index().descend([&](int slot) {
      if (key(slot).level > level()) return enter(key(slot));
      descend_tile(slot, enter, visit);
      return false;
    });
  }
  template <class Enter, class Visit>
  void descend_tile(int tile, const Enter& enter, const Visit& visit) const {
    if (Paged<Tile>* const page = page_of(tile); page && enter(key(tile)))
      descend_within(page->read(), key(tile), enter, visit);
  }
  template <class Visit>
  void for_each_in_tile(int tile, const Visit& visit) const {
    descend_tile(tile, [](const BlockKey&) { return true; }, visit);
  }

  // What all tiles would take in memory.
  [[nodiscard]] std::size_t memory_bytes() const {
    std::size_t sum = 0;
    for (const auto& page : pages_) sum += page ? page->bytes() : 0;
    return sum;
  }

 private:
  [[nodiscard]] int node_of(const BlockKey& key) const { return Tile::node_of(key.at, level() - key.level); }
  [[nodiscard]] Paged<Tile>* page_of(int tile) const {
    return tile == none || tile >= std::ssize(pages_) ? nullptr : pages_[tile].get();
  }

  Tile& edit_tile(int tile) {
    if (tile >= std::ssize(pages_)) pages_.resize(tile + 1);
    if (!pages_[tile]) {
      pages_[tile] = std::make_unique<Paged<Tile>>(cache());
      pages_[tile]->edit().nodes.resize(Tile::nodes_above(level() + 1));
    }
    return pages_[tile]->edit();
  }

  template <class Enter, class Visit>
  void descend_within(const Tile& tile, const BlockKey& key, const Enter& enter, const Visit& visit) const {
    if (const Block* const block = tile.block(node_of(key))) return visit(key, *block);
    for (int octant = 0; key.level > 0 && octant < 8; ++octant) {
      if (const BlockKey child = key.child(octant); tile.nodes[node_of(child)] != 0 && enter(child))
        descend_within(tile, child, enter, visit);
    }
  }

  std::vector<std::unique_ptr<Paged<Tile>>> pages_;  // By tile.
};

}  // namespace plumbline
