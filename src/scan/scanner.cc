#include "scan/scanner.h"

#include <unordered_map>
#include <utility>

#include "dense/checks.h"
#include "dense/meshing/block_mesh.h"
#include "dense/sdf/sdf_map.h"
#include "dense/upright.h"
#include "io/image_codecs.h"
#include "scan/alignment.h"
#include "scan/cleaning.h"
#include "scan/evidence.h"
#include "scan/painting.h"
#include "scan/photo_choice.h"

namespace plumbline {
namespace {

// In voxels, and square voxels.
constexpr double min_piece_area = 40;
constexpr double piece_contact = 4;
constexpr double max_hole_rim = 60;
constexpr double surface_tolerance = 1;
// A triangle takes its colour from one photo, which has to show all of it.
constexpr double max_edge_length = 20;

// Before the long edges are split.
constexpr std::size_t wanted_triangles = 130'000;
constexpr std::size_t most_triangles = 250'000;
constexpr double most_split_triangles = 100'000;

constexpr double max_chart_texels = 40e6;
constexpr int texture_quality = 88;

struct RawSurface {
  Mesh mesh;
  double voxel_m = 0;
  std::vector<Photo> photos;
};

// The mesh has to fit into memory, so a place whose voxels would pass dense.max_memory_mb gets larger voxels.
RawSurface fuse_shots(std::span<const PosedShot> shots, const Rig& rig, Options options,
                      const ProgressReport& progress) {
  constexpr int max_doublings = 6;
  constexpr std::size_t cache_bytes_per_mb = 250'000;  // The tiles get a quarter of memory_mb.
  const DenseMethod method = std::exchange(options.dense.method, DenseMethod::tsdf);
  if (method == DenseMethod::octomap || method == DenseMethod::esdf) options.dense.voxel_m = 0;  // It is for planning.
  options.segmentation.enabled = false;
  options.dense.carving = false;  // See remove_ghosts().
  for (int doublings = 0;; ++doublings) {
    const std::unique_ptr<DenseMap> map = make_dense_map(rig, options);
    if (options.memory_mb > 0) map->cache().set_budget(cache_bytes_per_mb * options.memory_mb);
    RawSurface raw{.voxel_m = map->options().voxel_m};
    try {
      for (std::size_t done = 0; const PosedShot& shot : shots) {
        if (std::optional<RgbdImage> images = shot.read()) {
          bridge_gaps(images->depth);
          map->integrate(*images, (shot.depth_from_colour * shot.camera_from_world).inverse());
          if (map->memory_bytes() > std::size_t{1'000'000} * options.dense.max_memory_mb) throw MapFull(map->options());
          raw.photos.emplace_back(shot, *images);
        }
        progress("fusing the surface", ++done, shots.size());
      }
      raw.mesh = dynamic_cast<const SdfMap&>(*map).extract_mesh();
      return raw;
    } catch (const MapFull&) {
      if (doublings == max_doublings) throw;
      options.dense.voxel_m = 2 * raw.voxel_m;
    }
  }
}

void lighten(Mesh& mesh, double voxel_m) {
  simplify(mesh, {wanted_triangles, most_triangles, surface_tolerance * voxel_m});
  double area_m2 = 0;
  for (const Triangle& triangle : mesh.triangles) area_m2 += area_vector(mesh, triangle).norm();
  constexpr double split_area_per_squared_edge = 0.1;
  const double affordable_m = std::sqrt(area_m2 / most_split_triangles / split_area_per_squared_edge);
  split_long_edges(mesh, std::max(max_edge_length * voxel_m, affordable_m));
}

// With y up, and the origin on the floor below the middle of the mesh.
SE3 stand_up(const Upright& upright, const Mesh& mesh) {
  Matrix3 y_up;
  y_up << 1, 0, 0, 0, 0, 1, 0, -1, 0;
  SE3 scan_from_world = SE3{y_up} * upright.upright_from_world;
  Eigen::AlignedBox3d box;
  for (std::uint32_t vertex = 0; vertex < mesh.vertices.size(); ++vertex)
    box.extend(scan_from_world * position_at(mesh, vertex).cast<double>());
  scan_from_world.translation -= Vector3(box.center().x(), 0, box.center().z());
  return scan_from_world;
}

ScanPart to_part(const TexturePage& page, const Mesh& mesh, const SE3& scan_from_world) {
  ScanPart part;
  std::unordered_map<std::uint64_t, std::uint32_t> numbers;
  for (const auto& [index, chart, texels] : page.triangles) {
    Triangle triangle = mesh.triangles[index];
    for (int i = 0; i < 3; ++i) {
      const auto [known, is_new] =
          numbers.try_emplace(static_cast<std::uint64_t>(chart) << 32U | triangle[i], part.mesh.vertices.size());
      if (is_new) {
        CloudPoint& vertex = part.mesh.vertices.emplace_back(mesh.vertices[triangle[i]]);
        const Vector3 normal = scan_from_world.rotation * normal_at(mesh, triangle[i]).cast<double>();
        Vector3f::Map(vertex.position.data()) =
            (scan_from_world * position_at(mesh, triangle[i]).cast<double>()).cast<float>();
        Vector3f::Map(vertex.normal.data()) = normal.normalized().cast<float>();
        part.texture_coordinates.push_back({(texels[i].x() + 0.5F) / page.width, (texels[i].y() + 0.5F) / page.height});
      }
      triangle[i] = known->second;
    }
    part.mesh.triangles.push_back(triangle);
  }
  return part;
}

}  // namespace

Scan make_scan(std::span<const PosedShot> shots, const Rig& rig, const Options& options,
               const std::optional<Vector3>& known_up, const ProgressReport& progress) {
  auto [mesh, voxel_m, photos] = fuse_shots(shots, rig, options, progress);
  progress("simplifying", 0, 0);
  remove_small_pieces(mesh, min_piece_area * square(voxel_m), piece_contact * voxel_m);
  close_holes(mesh, max_hole_rim * voxel_m);
  smooth(mesh);
  compute_normals(mesh);
  CameraBearing cameras;
  for (const Photo& photo : photos) cameras.add(photo.camera_from_world.inverse());
  const Upright upright = find_upright(PointStream::of(mesh.vertices), voxel_m, cameras, known_up);
  lighten(mesh, voxel_m);
  const Lens lens(rig.camera);
  if (options.dense.carving) {
    remove_ghosts(mesh, photos, lens, surface_tolerance * voxel_m);
    remove_small_pieces(mesh, min_piece_area * square(voxel_m), piece_contact * voxel_m);
  }
  compute_normals(mesh);
  if (mesh.triangles.empty()) {
    throw NoSurface(
        "the depth images show no surface to make a scan of. Check the depth's unit, and that the scene lies within "
        "dense.range_m");
  }

  const Neighbours neighbours = find_neighbours(mesh);
  const std::vector<Candidates> candidates = find_candidates(mesh, photos, lens, surface_tolerance * voxel_m, progress);
  const std::vector<int> choice = choose_photos(mesh, neighbours, candidates);
  align_photos(photos, mesh, candidates, lens, progress);
  level_exposure(photos, mesh, candidates, lens);
  const Corrections corrections = level_seams(photos, mesh, choice, lens);

  const SE3 scan_from_world = stand_up(upright, mesh);
  Scan scan{.scan_from_world = to_pose(scan_from_world), .has_floor = upright.has_floor, .voxel_m = voxel_m};
  const std::vector<TexturePage> pages =
      lay_out_charts(mesh, neighbours, choice, photos, lens, voxel_m, max_chart_texels);
  for (const TexturePage& page : pages) {
    progress("painting textures", 0, 0);
    ScanPart& part = scan.parts.emplace_back(to_part(page, mesh, scan_from_world));
    part.texture = encode_jpeg(paint(page, {mesh, lens, photos, candidates, choice, corrections}), texture_quality);
  }
  return scan;
}

}  // namespace plumbline
