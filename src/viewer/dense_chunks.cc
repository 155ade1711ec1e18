#include "viewer/dense_chunks.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace plumbline {
namespace {

constexpr std::size_t vertex_bytes = 20;
constexpr std::size_t triangle_bytes = 6;
constexpr std::size_t piece_size = 21'000;  // Points or triangles. Three times as many vertices still fit 16 bits.

std::string encode_patch(std::span<const CloudPoint> vertices, std::span<const Triangle> triangles) {
  std::string bytes;
  if (vertices.empty()) return bytes;
  bytes.reserve(4 + vertex_bytes * vertices.size() + triangle_bytes * triangles.size());
  append_bytes(bytes, static_cast<std::uint32_t>(vertices.size()));
  const auto as_byte = [](float value) { return static_cast<std::int8_t>(127 * value); };
  for (const auto& [position, normal, rgb, label] : vertices)
    append_bytes(bytes, position, rgb, std::array{as_byte(normal[0]), as_byte(normal[1]), as_byte(normal[2])}, label);
  for (const Triangle& triangle : triangles) {
    for (const std::uint32_t corner : triangle) append_bytes(bytes, static_cast<std::uint16_t>(corner));
  }
  return bytes;
}

// Calls take(vertices, triangles) with pieces that each stand alone.
template <class Take>
void for_each_piece(std::span<const CloudPoint> vertices, std::span<const Triangle> triangles, const Take& take) {
  const auto piece_at = [](auto all, std::size_t first) {
    return all.subspan(first, std::min(piece_size, all.size() - first));
  };
  if (triangles.empty()) {
    for (std::size_t first = 0; first < vertices.size(); first += piece_size)
      take(piece_at(vertices, first), triangles);
    return;
  }
  std::vector<std::uint32_t> number_of(vertices.size());  // Counted from one, through all pieces.
  std::uint32_t before = 0;
  for (std::size_t first = 0; first < triangles.size(); first += piece_size) {
    Mesh piece;
    for (Triangle triangle : piece_at(triangles, first)) {
      for (std::uint32_t& corner : triangle) {
        if (number_of[corner] <= before) {
          piece.vertices.push_back(vertices[corner]);
          number_of[corner] = before + piece.vertices.size();
        }
        corner = number_of[corner] - before - 1;
      }
      piece.triangles.push_back(triangle);
    }
    before += piece.vertices.size();
    take(piece.vertices, piece.triangles);
  }
}

std::size_t surface_bytes(std::span<const CloudPoint> vertices, std::span<const Triangle> triangles) {
  std::size_t bytes = 0;
  for_each_piece(vertices, triangles, [&](std::span<const CloudPoint> own, std::span<const Triangle> faces) {
    bytes += vertex_bytes * own.size() + triangle_bytes * faces.size();
  });
  return bytes;
}

constexpr std::size_t max_grouped_vertices = 1000;
constexpr int first_grouped_id = 1 << 30;

// The spacing is chosen on about this many vertices, and leaves a little room for what they do not tell.
constexpr std::size_t spacing_sample_vertices = 300'000;
constexpr double aimed_share = 0.94;

double spacing_to_fit(const DenseSurface& surface, double voxel_m, std::size_t max_bytes) {
  const std::vector<int> tiles = surface.tiles();
  const std::size_t all_vertices = surface.size().vertices, step = all_vertices / spacing_sample_vertices + 1;
  std::vector<Mesh> samples;
  std::size_t sampled_vertices = 0;
  for (std::size_t i = 0; i < tiles.size(); ++i) {
    if (BlockKey{{static_cast<int>(i), 0, 0}}.hash() % step != 0 && sampled_vertices > 0) continue;
    TilePiece piece = surface.piece(tiles[i]);
    sampled_vertices += piece.own().size();
    samples.push_back(std::move(piece.mesh));
  }
  const double scale = static_cast<double>(all_vertices) / static_cast<double>(sampled_vertices);
  // A surface's vertices fall with the square of their distance.
  for (double spacing_m = 1.05 * voxel_m;;) {
    double bytes = 0;
    std::size_t most_vertices = 0;
    for (const auto& [vertices, triangles] : samples) {
      const Mesh thinned = cluster_vertices(vertices, triangles, spacing_m);
      bytes += scale * static_cast<double>(surface_bytes(thinned.vertices, thinned.triangles));
      most_vertices = std::max(most_vertices, thinned.vertices.size());
    }
    const double excess = bytes / (aimed_share * static_cast<double>(max_bytes));
    if (excess <= 1 || most_vertices <= 8) return spacing_m;  // A tile may straddle eight cells of any size.
    spacing_m *= 1.02 * std::sqrt(excess);
  }
}

}  // namespace

void Extent::add(std::span<const CloudPoint> vertices) {
  for (const CloudPoint& vertex : vertices) {
    for (int axis = 0; axis < 3; ++axis) {
      low[axis] = std::min(low[axis], vertex.position[axis]);
      high[axis] = std::max(high[axis], vertex.position[axis]);
    }
  }
}

void PatchFeed::put(ChunkSink& sink, const MapChanges& changes) {
  if (changes.from_scratch) {
    sink.remove_from({ChunkKind::patch});
    chunks_of_patch_.clear();
  }
  for (const MapPatch& patch : changes.patches) {
    const auto& [vertices, triangles] = patch.mesh;
    const bool is_small = vertices.size() <= max_grouped_vertices;
    sink.put({ChunkKind::patch, first_grouped_id + patch.id}, is_small ? encode_patch(vertices, triangles) : "");
    const int first_id = patch.id << patch_group_bits;
    int chunks = 0;
    if (!is_small) {
      for_each_piece(vertices, triangles, [&](std::span<const CloudPoint> own, std::span<const Triangle> faces) {
        if (chunks < 1 << patch_group_bits) sink.put({ChunkKind::patch, first_id + chunks++}, encode_patch(own, faces));
      });
    }
    for (int old = std::exchange(chunks_of_patch_[patch.id], chunks); old > chunks; --old)
      sink.put({ChunkKind::patch, first_id + old - 1}, {});
  }
  std::string merges;
  for (const auto& pair : changes.merged_labels) append_bytes(merges, pair);
  sink.put({ChunkKind::merges}, std::move(merges));
}

GatheredSurface gather_surface(const DenseSurface& surface, double voxel_m, std::size_t max_bytes) {
  const auto [all_vertices, all_triangles] = surface.size();
  if (vertex_bytes * all_vertices + triangle_bytes * all_triangles <= max_bytes)
    return {all_triangles > 0 ? surface.mesh() : Mesh{surface.cloud()}, voxel_m};

  GatheredSurface gathered{.spacing_m = spacing_to_fit(surface, voxel_m, max_bytes)};
  auto& [vertices, triangles] = gathered.mesh;
  vertices.reserve(max_bytes / vertex_bytes * 5 / 4);  // What is not used takes no memory, and growing would.
  for (const int tile : surface.tiles()) {
    const Mesh whole = surface.piece(tile).mesh;
    const Mesh thinned = cluster_vertices(whole.vertices, whole.triangles, gathered.spacing_m);
    const auto first = static_cast<std::uint32_t>(vertices.size());
    vertices.insert(vertices.end(), thinned.vertices.begin(), thinned.vertices.end());
    for (const auto& [a, b, c] : thinned.triangles) triangles.push_back({first + a, first + b, first + c});
  }
  // Neighbouring tiles have each kept a vertex in the cells that they share. Joining those closes the seams.
  if (!triangles.empty()) gathered.mesh = cluster_vertices(vertices, triangles, gathered.spacing_m);
  return gathered;
}

double put_surface(ChunkSink& sink, std::span<const CloudPoint> vertices, std::span<const Triangle> triangles,
                   double voxel_m, std::size_t max_bytes) {
  double spacing_m = voxel_m;
  Mesh thinned;
  std::span shown_vertices = vertices;
  std::span shown_triangles = triangles;
  // A surface's vertices fall with the square of their distance.
  for (std::size_t bytes = 0; (bytes = surface_bytes(shown_vertices, shown_triangles)) > max_bytes;) {
    spacing_m *= 1.05 * std::sqrt(static_cast<double>(bytes) / max_bytes);
    thinned = cluster_vertices(vertices, triangles, spacing_m);
    shown_vertices = thinned.vertices;
    shown_triangles = thinned.triangles;
  }
  sink.remove_from({ChunkKind::patch});
  sink.remove_from({ChunkKind::merges});
  int group = 0;
  for_each_piece(shown_vertices, shown_triangles,
                 [&](std::span<const CloudPoint> own, std::span<const Triangle> faces) {
                   sink.put({ChunkKind::patch, group++ << patch_group_bits}, encode_patch(own, faces));
                 });
  return spacing_m;
}

void put_distances(ChunkSink& sink, const DenseView& map, const Extent& extent, std::size_t max_samples) {
  constexpr std::uint32_t max_edge = 2048;  // Of a browser's 3D texture.
  if (extent.low[0] > extent.high[0]) return;
  auto step_m = static_cast<float>(map.voxel_m());
  std::array<std::uint32_t, 3> size{};
  while (true) {
    for (int axis = 0; axis < 3; ++axis) size[axis] = 2 + (extent.high[axis] - extent.low[axis]) / step_m;
    if (std::ranges::max(size) <= max_edge && std::size_t{size[0]} * size[1] * size[2] <= max_samples) break;
    step_m *= 1.1F;
  }

  std::vector<float> distances_m;  // Negative where nothing was seen.
  for (std::uint32_t z = 0; z < size[2]; ++z) {
    std::vector<DenseView::Point> layer;
    for (std::uint32_t y = 0; y < size[1]; ++y) {
      for (std::uint32_t x = 0; x < size[0]; ++x)
        layer.push_back({extent.low[0] + x * step_m, extent.low[1] + y * step_m, extent.low[2] + z * step_m});
    }
    for (const auto& found : map.distances(layer)) distances_m.push_back(found ? std::max(found->distance_m, 0.0) : -1);
  }
  const float largest_m = std::max(step_m, std::ranges::max(distances_m));
  std::string bytes;
  append_bytes(bytes, extent.low, step_m, largest_m, size);
  for (const float distance_m : distances_m)
    append_bytes(bytes, static_cast<std::uint8_t>(distance_m < 0 ? 0 : 1 + std::lround(254 * distance_m / largest_m)));
  sink.put({ChunkKind::distances}, std::move(bytes));
}

}  // namespace plumbline
