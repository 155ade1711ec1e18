// What the viewer's page reads, from a server or from its own file: a scene cut into chunks. viewer/src/wire.ts is the
// other end. Numbers are little-endian.
#pragma once

#include <bit>
#include <cstdint>
#include <string>
#include <type_traits>

namespace plumbline {

static_assert(std::endian::native == std::endian::little);

enum class ChunkKind : std::uint32_t {
  status,      // JSON, on the map.
  trajectory,  // Poses: seconds, position and quaternion, as 8 floats.
  keyframes,   // Poses.
  loops,       // Pairs of positions.
  points,      // A position, a colour and a spare byte.
  lines,       // Pairs of those.
  patch,       // The number of vertices, the vertices, and triangles of 16-bit indices.
  merges,      // Pairs of labels.
  samples,     // FrameSamples.
  picture,     // See picture.h.
  distances,   // The first sample's position, the step, the largest distance, 3 sizes, and a byte for each sample.
  run,         // JSON: a RunAccount. Once that has ended, no other chunk follows.
  segments,    // JSON, as in segments.json.
  scan,        // The numbers of vertices and triangles, positions, texture coordinates, 32-bit indices and a JPEG file.
};

// A chunk replaces the earlier one with its key. One without bytes only removes that.
struct ChunkKey {
  ChunkKind kind;
  std::int32_t id = 0;

  auto operator<=>(const ChunkKey&) const = default;
};

// The page draws the patches whose ids differ only in this many lowest bits in one go.
constexpr int patch_group_bits = 8;

class ChunkSink {
 public:
  virtual ~ChunkSink() = default;

  virtual void put(ChunkKey key, std::string bytes) = 0;

  // Removes the chunks of this kind from this id on.
  virtual void remove_from(ChunkKey first) = 0;
};

template <class... Values>
  requires(std::is_trivially_copyable_v<Values> && ...)
void append_bytes(std::string& bytes, const Values&... values) {
  (bytes.append(reinterpret_cast<const char*>(&values), sizeof values), ...);
}

// The key, the size and the bytes, padded to a multiple of four.
inline void append_chunk(std::string& stream, ChunkKey key, std::string_view bytes) {
  append_bytes(stream, key, static_cast<std::uint32_t>(bytes.size()));
  stream.append(bytes).append(-bytes.size() % 4, '\0');
}

}  // namespace plumbline
