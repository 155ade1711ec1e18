#include "dense/tile_index.h"

#include <algorithm>

namespace plumbline {

std::vector<int> TileIndex::all() const {
  std::vector<int> tiles;
  for (int slot = 0; slot < index_.size(); ++slot) {
    if (key(slot).level == level_) tiles.push_back(slot);
  }
  std::ranges::sort(tiles, [&](int a, int b) { return key(a) < key(b); });
  return tiles;
}

std::vector<int> TileIndex::within(const BlockKey& cube) const {
  std::vector<int> tiles;
  index_.descend(index_.find(cube), [&](int slot) {
    if (key(slot).level == level_) tiles.push_back(slot);
    return true;
  });
  return tiles;
}

void TileIndex::touch_around(const BlockKey& block) {
  const Cell3 first = tile_key_of(block.neighbour(-Cell3::Ones())).at;
  const Cell3 last = tile_key_of(block.neighbour(Cell3::Ones())).at;
  for_each_cell(first, last, [&](const Cell3& at) {
    if (const int tile = index_.find({at, level_}); tile != none) log_.touch(tile);
  });
}

}  // namespace plumbline
