#include <fmt/format.h>

#include <bit>

#include "io/atomic_file.h"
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

void write_ply(const std::filesystem::path& file, std::span<const CloudPoint> cloud, bool with_labels) {
  AtomicFile out(file);
  write_header(out, fmt::format("element vertex {}\n{}{}{}{}", cloud.size(), position_properties, normal_properties,
                                colour_properties, with_labels ? "property uint label\n" : ""));
  for (const CloudPoint& point : cloud) {
    write_record(out, point.position, point.normal, point.rgb);
    if (with_labels) write_record(out, std::array{static_cast<std::uint32_t>(point.label)});
  }
  out.commit();
}

void write_ply(const std::filesystem::path& file, const Mesh& mesh) {
  AtomicFile out(file);
  write_header(out, fmt::format("element vertex {}\n{}{}{}element face {}\nproperty list uchar int vertex_indices\n",
                                mesh.vertices.size(), position_properties, normal_properties, colour_properties,
                                mesh.triangles.size()));
  for (const CloudPoint& vertex : mesh.vertices) write_record(out, vertex.position, vertex.normal, vertex.rgb);
  for (const auto& triangle : mesh.triangles) write_record(out, std::array<std::uint8_t, 1>{3}, triangle);
  out.commit();
}

}  // namespace plumbline
