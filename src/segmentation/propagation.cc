#include "segmentation/propagation.h"

#include <algorithm>
#include <functional>
#include <set>

namespace plumbline {
namespace {

constexpr float sighting_sigmas = 3;
constexpr float pose_error_m = 0.01F;
constexpr float min_normal_cosine = 0.3F;  // Loose, since a voxel's normal may rest on one noisy pixel.
constexpr double min_overlap = 0.25;
constexpr double stray_share = 0.03;
// Merging cannot be undone, so a view counts only if it shows this much of two labels, measured by the smaller.
constexpr double telling_share = 0.2;
constexpr int min_overlap_voxels = 5;

// Two large labels may only ever be seen together at their seam, so no more than a small patch is asked of either.
double part_of(int extent, double share) {
  constexpr double patch_voxels = 100;
  return std::min(share * extent, patch_voxels);
}

// What a voxel is tested against.
struct CellSurface {
  Vector3f normal = Vector3f::Zero();
  float offset_m = 0;  // The plane is normal · point + offset = 0.
  float depth_m = 0;
  float tolerance_m = 0;  // Zero for an empty cell.
};

std::vector<CellSurface> surfaces_of(const CellGrid& grid, const Relief& relief, float voxel_m) {
  std::vector<CellSurface> surfaces(grid.size());
  for (int cell = grid.first(); cell < grid.last(); ++cell) {
    if (!relief.has(cell)) continue;
    const Vector3f plane = plane_at(grid, relief, cell);
    const float offset_m = 1 / plane.norm(), depth_m = 1 / relief.smooth[cell];
    surfaces[cell] = {
        .normal = -offset_m * plane,
        .offset_m = offset_m,
        .depth_m = depth_m,
        .tolerance_m = voxel_m / 2 + pose_error_m + sighting_sigmas * relief.sigma[cell] * square(depth_m)};
  }
  return surfaces;
}

struct Overlap {
  int region;
  Label label;
  int voxels;
};

// Label zero counts the voxels that have none.
std::vector<Overlap> count_overlaps(const Regions& regions, std::span<const SeenVoxel> sightings) {
  std::vector<std::vector<Overlap>> by_region(regions.count + 1);
  for (const SeenVoxel& sighting : sightings) {
    const int region = regions.of_cell[sighting.cell];
    std::vector<Overlap>& known = by_region[region];
    auto overlap = std::ranges::find(known, sighting.label, &Overlap::label);
    if (overlap == known.end()) overlap = known.insert(overlap, {region, sighting.label, 0});
    // Keeping the common labels in front keeps the search short.
    if (++overlap->voxels > known.front().voxels) std::swap(*overlap, known.front());
  }
  std::vector<Overlap> overlaps;
  for (int region = 1; region <= regions.count; ++region)
    overlaps.insert(overlaps.end(), by_region[region].begin(), by_region[region].end());
  std::ranges::stable_sort(overlaps, std::greater(), &Overlap::voxels);
  return overlaps;
}

}  // namespace

std::vector<SeenVoxel> sight_voxels(CentroidMap& map, const LabelBook& book, const CellGrid& grid, const Relief& relief,
                                    const SE3& world_from_camera) {
  constexpr float grazing_stretch = 4;  // Along a ray, a slanted surface is this much thicker.
  const auto voxel_m = static_cast<float>(map.voxel_m());
  const std::vector<CellSurface> surfaces = surfaces_of(grid, relief, voxel_m);
  float farthest_m = 0;
  for (const CellSurface& surface : surfaces) farthest_m = std::max(farthest_m, surface.depth_m + surface.tolerance_m);

  const SE3 camera_from_world = world_from_camera.inverse();
  const Eigen::Matrix3f rotation = camera_from_world.rotation.cast<float>(), scaled_rotation = voxel_m * rotation;
  std::vector<SeenVoxel> sightings;
  sightings.reserve(grid.size());
  map.visit_bricks_in_view(camera_from_world, farthest_m, [&](const Vector3& corner_in_world, std::span<Voxel> voxels) {
    const Vector3f corner = (camera_from_world * corner_in_world).cast<float>();
    for (Voxel& voxel : voxels) {
      const Vector3f point = corner + scaled_rotation * voxel.centroid();
      if (point.z() <= 0) continue;
      const int cell = grid.cell_at(grid.project(point));
      const CellSurface& surface = surfaces[cell];
      if (std::abs(point.z() - surface.depth_m) >= grazing_stretch * surface.tolerance_m) continue;
      if (std::abs(surface.normal.dot(point) + surface.offset_m) >= surface.tolerance_m) continue;
      const Vector3f normal = rotation * Vector3f(voxel.normal_sum[0], voxel.normal_sum[1], voxel.normal_sum[2]);
      // A new voxel has to start with some label, so it need only face the camera.
      const bool agrees =
          voxel.label == 0 ? normal.dot(point) < 0 : normal.dot(surface.normal) > min_normal_cosine * normal.norm();
      if (agrees) sightings.push_back({&voxel, cell, book.current(voxel.label)});
    }
  });
  return sightings;
}

RegionLabels match_labels(const Regions& regions, std::span<const SeenVoxel> sightings, const LabelBook& book) {
  const std::vector<Overlap> overlaps = count_overlaps(regions, sightings);
  std::vector<int> region_voxels(regions.count + 1);
  std::map<Label, int> label_voxels;
  for (const auto& [region, label, voxels] : overlaps) {
    region_voxels[region] += voxels;
    label_voxels[label] += voxels;
  }
  RegionLabels labels(regions.count + 1);
  std::map<Label, std::vector<int>> holders;
  for (const Overlap& overlap : overlaps) {
    if (overlap.label == 0) continue;
    // A region covers a label that fills a good part of it, and one that lies mostly within it, unless all that the
    // view has of that one are a few strays.
    const bool fills = overlap.voxels >= min_overlap * region_voxels[overlap.region];
    const bool within = overlap.voxels >= min_overlap_voxels + part_of(book.extent(overlap.label), stray_share) &&
                        2 * overlap.voxels > label_voxels[overlap.label];
    if (!fills && !within) continue;
    std::vector<int>& others = holders[overlap.label];
    if (std::ranges::any_of(others, [&](int other) { return regions.are_rivals(overlap.region, other); })) continue;
    others.push_back(overlap.region);
    labels[overlap.region].push_back({overlap.label, overlap.voxels});
  }
  return labels;
}

void weigh_evidence(const Regions& regions, const RegionLabels& labels, const OccludedPlanes& planes, LabelBook& book) {
  // A view speaks once on each pair, into however many regions it cuts them.
  using Pairs = std::set<std::pair<Label, Label>>;
  Pairs apart, as_one, coplanar;
  const auto add = [&](Pairs& pairs, const Cover& a, const Cover& b, double share) {
    if (a.label != 0 && b.label != 0 &&
        std::min(a.voxels, b.voxels) >= part_of(std::min(book.extent(a.label), book.extent(b.label)), share))
      pairs.insert(std::minmax(a.label, b.label));
  };
  for (const auto& [a, b] : regions.rivals) add(apart, labels[a].front(), labels[b].front(), stray_share);
  for (const auto& [a, b] : planes.stepped) add(apart, labels[a].front(), labels[b].front(), stray_share);
  for (const auto& [a, b] : planes.same) add(coplanar, labels[a].front(), labels[b].front(), stray_share);
  for (const std::vector<Cover>& own : labels) {
    for (std::size_t i = 1; i < own.size(); ++i) add(as_one, own.front(), own[i], telling_share);
  }
  for (const auto& [a, b] : apart) book.seen_apart(a, b);
  for (const auto& [a, b] : as_one) book.seen_as_one(a, b);
  // A region may be one because a border was missed, but two planes do not coincide by accident. That counts twice.
  for (const auto& [a, b] : coplanar) {
    book.seen_as_one(a, b);
    book.seen_as_one(a, b);
  }
}

std::vector<Label> paint_cells(const CellGrid& grid, const Regions& regions, const RegionLabels& labels,
                               std::span<const SeenVoxel> sightings) {
  std::vector<Label> painted(grid.size());
  std::vector<std::uint8_t> confidences(grid.size());
  std::vector<int> queue;
  for (const auto& [voxel, cell, label] : sightings) {
    const std::vector<Cover>& own = labels[regions.of_cell[cell]];
    if (own.size() < 2 || voxel->confidence <= confidences[cell] ||
        std::ranges::find(own, label, &Cover::label) == own.end())
      continue;
    if (painted[cell] == 0) queue.push_back(cell);
    painted[cell] = label;
    confidences[cell] = voxel->confidence;
  }
  for (std::size_t i = 0; i < queue.size(); ++i) {
    const int cell = queue[i];
    for (const int next : grid.neighbours(cell)) {
      if (painted[next] != 0 || regions.of_cell[next] != regions.of_cell[cell]) continue;
      painted[next] = painted[cell];
      queue.push_back(next);
    }
  }
  for (int cell = grid.first(); cell < grid.last(); ++cell) {
    if (const std::vector<Cover>& own = labels[regions.of_cell[cell]]; painted[cell] == 0 && !own.empty())
      painted[cell] = own.front().label;
  }
  return painted;
}

}  // namespace plumbline
