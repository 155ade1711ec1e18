#include <fmt/format.h>

#include <bit>

#include <cstddef>
#include <cstring>
#include "io/atomic_file.h"
#include "outputs/surface_files.h"
#include "plumbline/files.h"

namespace plumbline {
namespace {

constexpr std::string_view position_properties = "property float x\nproperty float y\nproperty float z\n";
constexpr std::string_view normal_properties = "property float nx\nproperty float ny\nproperty float nz\n";
constexpr std::string_view colour_properties = "property uchar red\nproperty uchar green\nproperty uchar blue\n";

void write_header(AtomicFile& out, std::string_view elements) {
  const std::string_view order = std::endian::native == std::endian::little ? "little" : "big";
  out.write(fmt::format("ply\nformat binary_{}_endian 1.0\ncomment plumbline; lengths in metres\n{}end_header\n", order,
                        elements));
}

// Field by field, since PLY has no padding.
template <class... Fields>
void write_record(AtomicFile& out, const Fields&... fields) {
  (out.write({reinterpret_cast<const char*>(fields.data()), sizeof(fields)}), ...);
}

void write_vertices(AtomicFile& out, const PointStream& cloud, bool with_labels) {
  std::string records;
  cloud.read([&](std::span<const CloudPoint> points) {
    constexpr std::size_t batch = 4096, plain_bytes = 27;
    static_assert(offsetof(CloudPoint, rgb) + sizeof(CloudPoint::rgb) == plain_bytes);
    const std::size_t record_bytes = plain_bytes + (with_labels ? sizeof(std::uint32_t) : 0);
    for (std::size_t first = 0; first < points.size(); first += batch) {
      records.resize(std::min(batch, points.size() - first) * record_bytes);
      for (std::size_t i = 0; i * record_bytes < records.size(); ++i) {
        const std::uint32_t label = points[first + i].label;
        std::memcpy(&records[i * record_bytes], &points[first + i], plain_bytes);
        if (with_labels) std::memcpy(&records[i * record_bytes + plain_bytes], &label, sizeof label);
      }
      out.write(records);
    }
  });
}

void write_mesh_start(AtomicFile& out, const PointStream& vertices, std::size_t triangles) {
  write_header(out, fmt::format("element vertex {}\n{}{}{}element face {}\nproperty list uchar int vertex_indices\n",
                                vertices.size, position_properties, normal_properties, colour_properties, triangles));
  write_vertices(out, vertices, false);
}

void write_triangles(AtomicFile& out, std::span<const DenseSurface::Triangle> triangles) {
  for (const auto& triangle : triangles) write_record(out, std::array<std::uint8_t, 1>{3}, triangle);
}

}  // namespace
void write_ply(const std::filesystem::path& file, std::span<const MapPoint> points) {
  AtomicFile out(file);
  write_header(out, fmt::format("element vertex {}\n{}{}", points.size(), position_properties, colour_properties));
  for (const MapPoint& point : points) write_record(out, point.position, point.rgb);
  out.commit();
}

// MeshLab takes a line's colour from its vertices and Open3D from its edge, so both have it.
void write_ply(const std::filesystem::path& file, std::span<const MapLine> lines) {
  AtomicFile out(file);
  write_header(out,
               fmt::format("element vertex {}\n{}{}element edge {}\nproperty int vertex1\nproperty int vertex2\n{}",
                           2 * lines.size(), position_properties, colour_properties, lines.size(), colour_properties));
  for (const MapLine& line : lines) write_record(out, line.start, line.rgb, line.end, line.rgb);
  for (std::int32_t i = 0; i < std::ssize(lines); ++i) write_record(out, std::array{2 * i, 2 * i + 1}, lines[i].rgb);
  out.commit();
}

void write_cloud_ply(const std::filesystem::path& file, const PointStream& cloud, bool with_labels) {
  AtomicFile out(file);
  write_header(out, fmt::format("element vertex {}\n{}{}{}{}", cloud.size, position_properties, normal_properties,
                                colour_properties, with_labels ? "property uint label\n" : ""));
  write_vertices(out, cloud, with_labels);
  out.commit();
}

void write_ply(const std::filesystem::path& file, std::span<const CloudPoint> cloud, bool with_labels) {
  write_cloud_ply(file, PointStream::of(cloud), with_labels);
}

void write_mesh_ply(const std::filesystem::path& file, const DenseSurface& surface) {
  AtomicFile out(file);
  write_mesh_start(out, surface.points(), surface.size().triangles);
  surface.read_triangles([&](std::span<const DenseSurface::Triangle> triangles) { write_triangles(out, triangles); });
  out.commit();
}

void write_ply(const std::filesystem::path& file, const Mesh& mesh) {
  AtomicFile out(file);
  write_mesh_start(out, PointStream::of(mesh.vertices), mesh.triangles.size());
  write_triangles(out, mesh.triangles);
  out.commit();
}

}  // namespace plumbline
