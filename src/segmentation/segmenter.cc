#include "segmentation/segmenter.h"

#include <algorithm>

#include "segmentation/occluded_planes.h"
#include "segmentation/propagation.h"

namespace plumbline {
namespace {

// However often a voxel's label was confirmed, this many views can change it.
constexpr int max_label_confidence = 5;
// No view founds more labels than this, short of pure noise.
constexpr int spare_labels = 4096;

void cast_vote(Voxel& voxel, Label own, Label seen) {
  int confidence = voxel.confidence + (own == seen ? 1 : -1);
  if (confidence <= 0) {
    own = seen;
    confidence = 1;
  }
  voxel.label = own;
  voxel.confidence = std::min(confidence, max_label_confidence);
}

}  // namespace

struct Segmenter::Matched {
  Relief relief;
  Regions regions;
  std::vector<SeenVoxel> sightings;
  RegionLabels labels;
};

Segmenter::Segmenter(CentroidMap& map, const Camera& camera, const Options& options)
    : map_(map), grid_(camera), options_(options.segmentation), noise_(options.depth) {}

Segmenter::Matched Segmenter::match(const SegmenterView& view) const {
  Matched matched{.relief = measure_relief(grid_, *view.depth, noise_, map_.range_m())};
  Borders borders = find_depth_borders(grid_, matched.relief, options_.crease_deg);
  add_line_borders(grid_, matched.relief, view.lines, options_, borders);
  matched.regions = find_regions(grid_, matched.relief, borders);
  matched.sightings = sight_voxels(map_, book_, grid_, matched.relief, view.world_from_camera);
  matched.labels = match_labels(matched.regions, matched.sightings, book_);
  return matched;
}

CellLabels Segmenter::update(const SegmenterView& view) {
  things_.reset();
  cameras_.add(view.world_from_camera);
  if (book_.unused() < spare_labels) free_unused_labels();
  auto [relief, regions, sightings, labels] = match(view);
  std::vector<int> region_voxels(regions.count + 1);
  for (const SeenVoxel& sighting : sightings) ++region_voxels[regions.of_cell[sighting.cell]];
  std::vector<Label> main_labels;
  for (int region = 1; region <= regions.count; ++region) {
    if (labels[region].empty()) labels[region] = {{book_.found(view.id, region), region_voxels[region]}};
    main_labels.push_back(labels[region].front().label);
  }
  lineage_.record(view.id, std::move(main_labels));

  std::vector<Label> painted = paint_cells(grid_, regions, labels, sightings);
  std::vector<int> extents(LabelBook::capacity + 1);
  for (const auto& [voxel, cell, label] : sightings) {
    if (painted[cell] != 0) cast_vote(*voxel, label, painted[cell]);
    ++extents[painted[cell]];
  }
  for (const std::vector<Cover>& own : labels) {
    for (const Cover& cover : own) {
      if (cover.label != 0) book_.note_extent(cover.label, extents[cover.label]);
    }
  }
  weigh_evidence(regions, labels, find_occluded_planes(grid_, relief, regions), book_);
  return {std::move(relief), std::move(painted)};
}

CellLabels Segmenter::look(const SegmenterView& view) const {
  Matched matched = match(view);
  return {std::move(matched.relief), paint_cells(grid_, matched.regions, matched.labels, matched.sightings)};
}

void Segmenter::reset() {
  lineage_.restart(book_);
  book_ = {};
  cameras_ = {};
  things_.reset();
}

void Segmenter::set_upright(bool is_upright) {
  if (std::exchange(is_upright_, is_upright) != is_upright) things_.reset();
}

void Segmenter::free_unused_labels() {
  std::vector<bool> used(LabelBook::capacity + 1);
  map_.visit_bricks([&](const Vector3&, std::span<Voxel> voxels) {
    for (Voxel& voxel : voxels) used[voxel.label = book_.current(voxel.label)] = true;
  });
  book_.keep_only(used);
}

// A pixel takes the label of its own cell, or of a neighbouring one whose plane it fits clearly better.
LabelImage Segmenter::to_image(const CellLabels& cells, const DepthImage& depth, std::int64_t time_ns) const {
  const auto& [relief, labels] = cells;
  LabelImage image{time_ns, depth.width(), depth.height(), std::vector<Label>(depth.pixels().size())};
  for (int pixel = 0; pixel < std::ssize(depth.pixels()); ++pixel) {
    const float depth_m = depth.pixels()[pixel];
    const Vector2f& place = grid_.place_of_pixel(pixel);
    const int own = grid_.cell_at(place);
    if (depth_m <= 0 || depth_m > map_.range_m() || own < grid_.first() || own >= grid_.last()) continue;
    const std::array<int, 4> around = grid_.neighbours(own);
    int best = own;
    if (std::ranges::any_of(around, [&](int cell) { return labels[cell] != labels[own]; })) {
      const auto misfit = [&](int cell) {
        if (labels[cell] == 0) return std::numeric_limits<float>::infinity();
        return std::abs(plane_at(grid_, relief, cell).dot(grid_.ray_at(place)) - 1 / depth_m);
      };
      const int other = std::ranges::min(around, {}, misfit);
      if (misfit(other) < std::min(misfit(own) - relief.sigma[other], relief.jump[other])) best = other;
    }
    image.labels[pixel] = book_.current(labels[best]);
  }
  return image;
}

const Things& Segmenter::things() const {
  if (things_) return *things_;
  const PointStream points = DenseSurface(map_, nullptr, [&](Label label) { return current(label); }).points();
  const std::optional<Vector3> up = is_upright_ ? std::optional<Vector3>(Vector3::UnitZ()) : std::nullopt;
  return things_.emplace(find_things(points, map_.voxel_m(), find_upright(points, map_.voxel_m(), cameras_, up)));
}

DenseSurface Segmenter::surface() const {
  return DenseSurface(map_, nullptr,
                      [this, &things = things()](Label label) { return things.thing_of[current(label)]; });
}

std::vector<MapSegment> Segmenter::segments() const {
  std::vector<MapSegment> segments = describe_things(surface().points(), things());
  for (int name = 1; name <= LabelBook::capacity; ++name) {
    const Label thing = thing_of(name);
    if (thing != 0 && thing != name)
      std::ranges::lower_bound(segments, thing, {}, &MapSegment::id)->merged_ids.push_back(name);
  }
  return segments;
}

Cloud Segmenter::segment_points(Label id) const {
  const Label label = thing_of(id);
  if (label == 0) return {};
  Cloud points;
  surface().points().read([&](std::span<const CloudPoint> some) {
    std::ranges::copy_if(some, std::back_inserter(points),
                         [&](const CloudPoint& point) { return point.label == label; });
  });
  points.shrink_to_fit();
  return points;
}

std::unique_ptr<Segmenter> make_segmenter(DenseMap* map, const Camera& camera, const Options& options) {
  if (!options.segmentation.enabled) return nullptr;
  return std::make_unique<Segmenter>(dynamic_cast<CentroidMap&>(*map), camera, options);
}

}  // namespace plumbline
