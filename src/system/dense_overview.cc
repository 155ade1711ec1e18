#include "plumbline/dense_overview.h"

#include <algorithm>
#include <limits>
#include <map>
#include <optional>
#include <set>

#include "dense/thinning.h"
#include "system/shared_map.h"

namespace plumbline {
namespace {

// A vertex is held here, with its triangles, and about twice more on its way to a page or a topic.
constexpr std::size_t cache_bytes_per_vertex = 100;
constexpr std::size_t least_default_vertices = 200'000, most_default_vertices = 2'000'000;

}  // namespace

struct DenseOverview::State {
  struct Shown {
    int tile = 0;
    TilePiece piece;  // Where the grid has it.
    std::optional<SE3> move;
    ChangeLog::Revision revision = 0;
  };

  DenseView view;
  std::size_t max_vertices;
  std::uint64_t epoch = 0;
  std::uint64_t move_count = 0;
  ChangeLog::Revision revision = 0;

  std::map<BlockKey, Shown> shown;
  std::map<ChangeLog::Revision, BlockKey> detailed;  // The tiles that are not thinned, oldest first.
  std::size_t vertices = 0;
  std::size_t detailed_vertices = 0;
  double cell_m = 0;  // Of the thinned ones.
  double tile_m = 0;

  std::set<BlockKey> unreported;
  bool is_new = false;
  std::vector<std::array<Label, 2>> merged_labels;

  void start_again(SharedMap& map) {
    epoch = map.epoch();
    revision = vertices = detailed_vertices = 0;
    shown.clear();
    detailed.clear();
    unreported.clear();
    cell_m = 2 * map.map().options().voxel_m;
    tile_m = map.map().options().voxel_m * (block_edge << map.map().tiles().level());
    is_new = true;
  }

  void follow_move(const SharedMap& map, const BlockKey& key, Shown& tile) {
    const SE3* const move = map.moves().of(key);
    if (move || tile.move) unreported.insert(key);
    tile.move = move ? std::optional(*move) : std::nullopt;
  }

  // The lock is taken for one tile at a time, so that fusion goes on meanwhile.
  void catch_up() {
    SharedMap& map = SharedMap::behind(view);
    auto guard = map.lock();
    if (epoch != map.epoch()) start_again(map);
    if (std::exchange(move_count, map.move_count()) != map.move_count()) {
      for (auto& [key, tile] : shown) follow_move(map, key, tile);
    }
    merged_labels = map.merged_labels();
    const ChangeLog& log = map.map().tiles().log();
    std::vector<int> changed = log.changed_since(revision);
    std::ranges::sort(changed, {}, [&](int tile) { return log.revision_of(tile); });
    const ChangeLog::Revision latest = log.revision();
    guard.unlock();
    for (const int tile : changed) {
      if (!read_tile(map, tile)) return catch_up();
      make_room();
    }
    revision = latest;
  }

  // False if the map has started again.
  bool read_tile(SharedMap& map, int number) {
    const auto guard = map.lock();
    if (epoch != map.epoch()) return false;
    const TileIndex& tiles = map.map().tiles();
    const BlockKey key = tiles.key(number);
    TilePiece piece = map.map().piece(number);
    if (piece.mesh.vertices.empty() && !shown.contains(key)) return true;
    Shown& tile = shown[key];
    vertices -= tile.piece.mesh.vertices.size();
    if (detailed.erase(tile.revision) > 0) detailed_vertices -= tile.piece.mesh.vertices.size();
    tile = {.tile = number, .piece = std::move(piece), .revision = tiles.log().revision_of(number)};
    follow_move(map, key, tile);
    detailed[tile.revision] = key;
    vertices += tile.piece.mesh.vertices.size();
    detailed_vertices += tile.piece.mesh.vertices.size();
    unreported.insert(key);
    return true;
  }

  void thin(const BlockKey& key, Shown& tile) {
    const Mesh& mesh = tile.piece.mesh;
    vertices -= mesh.vertices.size();
    tile.piece = {cluster_vertices(mesh.vertices, mesh.triangles, cell_m)};
    vertices += tile.piece.mesh.vertices.size();
    unreported.insert(key);
  }

  // Detail may take half of the room. Cells double, so each time they do the map has to grow fourfold before the next.
  void make_room() {
    while (vertices > max_vertices) {
      if (detailed_vertices > max_vertices / 2 || (cell_m >= tile_m && !detailed.empty())) {
        const BlockKey key = detailed.extract(detailed.begin()).mapped();
        detailed_vertices -= shown[key].piece.mesh.vertices.size();
        thin(key, shown[key]);
      } else if (cell_m < tile_m) {
        cell_m *= 2;
        for (auto& [key, tile] : shown) {
          if (!detailed.contains(tile.revision)) thin(key, tile);
        }
      } else {
        return;  // One vertex is left of each tile.
      }
    }
  }
};

DenseOverview::DenseOverview(DenseView map, std::size_t max_vertices) {
  if (max_vertices == 0) {
    max_vertices = std::clamp(SharedMap::behind(map).cache_bytes() / cache_bytes_per_vertex, least_default_vertices,
                              most_default_vertices);
  }
  state_ = std::make_unique<State>(std::move(map), max_vertices);
}

DenseOverview::~DenseOverview() = default;
DenseOverview::DenseOverview(DenseOverview&&) noexcept = default;
DenseOverview& DenseOverview::operator=(DenseOverview&&) noexcept = default;

MapChanges DenseOverview::changes() {
  state_->catch_up();
  MapChanges changes{.from_scratch = std::exchange(state_->is_new, false), .merged_labels = state_->merged_labels};
  for (const BlockKey& key : std::exchange(state_->unreported, {})) {
    const State::Shown& tile = state_->shown.at(key);
    Mesh& mesh = changes.patches.emplace_back(tile.tile, tile.piece.mesh).mesh;
    if (tile.move) transform_points(mesh.vertices, *tile.move);
  }
  return changes;
}

Cloud DenseOverview::cloud() {
  state_->catch_up();
  Cloud points;
  points.reserve(state_->vertices);
  for (const auto& [key, tile] : state_->shown) {
    const std::span<const CloudPoint> own = tile.piece.own();
    points.insert(points.end(), own.begin(), own.end());
    if (tile.move) transform_points(std::span(points).last(own.size()), *tile.move);
  }
  std::vector<Label> current(std::numeric_limits<Label>::max() + 1);
  for (const auto [former, label] : state_->merged_labels) current[former] = label;
  for (CloudPoint& point : points) {
    if (current[point.label] != 0) point.label = current[point.label];
  }
  return points;
}

}  // namespace plumbline
