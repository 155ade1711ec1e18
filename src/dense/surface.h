// A map's whole cloud or mesh, read a tile at a time, since it need not fit into memory.
#pragma once

#include <functional>
#include <span>

#include "dense/dense_map.h"
#include "dense/tile_moves.h"

namespace plumbline {

// Points that can be read any number of times, and always come in the same order.
struct PointStream {
  using Take = std::function<void(std::span<const CloudPoint>)>;

  std::size_t size = 0;
  std::function<void(const Take&)> read;

  // Refers to the cloud.
  static PointStream of(std::span<const CloudPoint> cloud) {
    return {cloud.size(), [cloud](const Take& take) { take(cloud); }};
  }

  [[nodiscard]] Cloud every(std::size_t step) const;
};

// Refers to the map, which must not change while it is used.
class DenseSurface {
 public:
  using Triangle = std::array<std::uint32_t, 3>;
  using Relabel = std::function<Label(Label)>;

  explicit DenseSurface(const DenseMap& map, const TileMoves* moves = nullptr, Relabel relabel = {})
      : map_(map), moves_(moves), relabel_(std::move(relabel)) {}

  [[nodiscard]] SurfaceSize size() const { return map_.surface_size(); }
  [[nodiscard]] PointStream points() const;
  // They count vertices as points() gives them, so the seams between tiles are closed.
  void read_triangles(const std::function<void(std::span<const Triangle>)>& take) const;

  [[nodiscard]] std::vector<int> tiles() const { return map_.tiles().all(); }
  [[nodiscard]] TilePiece piece(int tile) const;

  [[nodiscard]] Cloud cloud() const { return points().every(1); }
  [[nodiscard]] Mesh mesh() const;

 private:
  const DenseMap& map_;
  const TileMoves* moves_;
  Relabel relabel_;
};

}  // namespace plumbline
