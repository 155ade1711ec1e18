#include "system/change_watch.h"

#include <algorithm>
#include <iterator>

#include "base/rig_options.h"
#include "upkeep/cropping.h"

namespace plumbline {
namespace {

constexpr std::size_t neighbour_witnesses = 2;  // Beside the frame's own anchor.
constexpr std::size_t kept_stereo_surfaces = 8;
constexpr std::size_t max_glimpses = 32, max_glimpse_bytes = 24'000'000;
constexpr double min_confirmed_share = 0.5;
constexpr double min_outdated_share = 0.8;  // Of the points that had come.
constexpr int glimpse_rim_facets = 5;       // The edges of a change are not found, but have to be fused.
constexpr float void_ranges = 2;            // A depth that adds no surface, and carves all before it.

ChangeRules change_rules_of(const Rig& rig, const Options& options) {
  const Options fitted = fitted_to(rig, options);
  return {Lens(rig.camera), fitted.depth, dense_range_m(fitted.dense)};
}

bool shows_or_hides(const ChangeRules& rules, const Surface& surface, const Vector3& point) {
  const Facet* const facet = surface.facet_towards(point, rules.lens);
  return facet != nullptr && facet->position.z() < point.z() + rules.margin_m(point.z());
}

// Leaves only the depth around the changes.
void cut_out(std::span<const Change> changes, const Surface& surface, double range_m, DepthImage& depth) {
  enum Part : std::uint8_t { left_out, kept, void_carves };
  Image<Part> parts(surface.facets.width() + 1, surface.facets.height() + 1);
  for (const Change& change : changes) {
    for (const Eigen::Vector2i& at : change.facets) {
      for (int y = at.y() - glimpse_rim_facets; y <= at.y() + glimpse_rim_facets; ++y) {
        for (int x = at.x() - glimpse_rim_facets; x <= at.x() + glimpse_rim_facets; ++x) {
          if (parts.contains(x, y)) parts(x, y) = std::max(parts(x, y), change.leaves_void ? void_carves : kept);
        }
      }
    }
  }
  for (int y = 0; y < depth.height(); ++y) {
    for (int x = 0; x < depth.width(); ++x) {
      const Part part = parts(x / surface.cell_px, y / surface.cell_px);
      if (part == left_out) depth(x, y) = 0;
      if (part == void_carves && depth(x, y) == 0) depth(x, y) = void_ranges * static_cast<float>(range_m);
    }
  }
}

}  // namespace

ChangeWatch::ChangeWatch(const Rig& rig, const Options& options, DepthSource stored_depth)
    : rules_(change_rules_of(rig, options)), stored_depth_(std::move(stored_depth)) {}

std::shared_ptr<const Surface> ChangeWatch::surface_of(const Keyframe& keyframe) {
  const std::shared_ptr<const Features> features = keyframe.features.fetch();
  if (!features->surface.facets.empty()) return {features, &features->surface};
  for (const auto& [id, surface] : stereo_surfaces_) {
    if (id == keyframe.id) return surface;
  }
  const std::optional<DepthImage> depth = stored_depth_(keyframe.id);
  if (stereo_surfaces_.size() == kept_stereo_surfaces) stereo_surfaces_.pop_front();
  return stereo_surfaces_
      .emplace_back(keyframe.id, std::make_shared<const Surface>(depth ? make_surface(*depth, rules_.lens) : Surface()))
      .second;
}

// A thing that only the nearest keyframe has seen may not be in the map yet, so its neighbours are heard too.
std::vector<Witness> ChangeWatch::witnesses_at(const Atlas& atlas, const AnchoredPose& pose) {
  if (std::exchange(neighbours_of_, pose.anchor) != pose.anchor) {
    neighbours_ = {pose.anchor};
    for (const Covisible& other : atlas.covisible_with(pose.anchor)) {
      if (neighbours_.size() <= neighbour_witnesses) neighbours_.push_back(other.keyframe);
    }
  }
  const SE3 world_from_camera = atlas.camera_from_world(pose).inverse();
  const MapId map = atlas.map_of(pose.anchor);
  std::multimap<KeyframeId, Witness> by_age;
  for (const KeyframeId id : neighbours_) {
    if (const Keyframe* const keyframe = atlas.keyframes.find(id); keyframe != nullptr && keyframe->map == map)
      by_age.emplace(id, Witness{surface_of(*keyframe), keyframe->camera_from_world * world_from_camera});
  }
  for (const Kept& kept : kept_) {
    const SE3 kept_from_camera = atlas.camera_from_world(kept.pose) * world_from_camera;
    if (atlas.map_of(kept.pose.anchor) == map && kept_from_camera.translation.norm() < 2 * rules_.range_m)
      by_age.emplace(kept.newest_keyframe, Witness{kept.surface, kept_from_camera, true});
  }
  std::vector<Witness> witnesses;
  witnesses.reserve(by_age.size());
  for (auto& [id, witness] : by_age) witnesses.push_back(std::move(witness));
  return witnesses;
}

bool ChangeWatch::was_suspected(const Change& change, const SE3& last_from_camera) const {
  const auto confirmed = std::ranges::count_if(change.points, [&](const Vector3& point) {
    return std::ranges::any_of(
        suspects_, [before = last_from_camera * point, limit = square(rules_.margin_m(point.z()))](const Vector3& one) {
          return (one - before).squaredNorm() < limit;
        });
  });
  return static_cast<double>(confirmed) >= min_confirmed_share * static_cast<double>(change.points.size());
}

ChangeWatch::Finding ChangeWatch::inspect(const Atlas& atlas, const AnchoredPose& given, Look look) {
  const AnchoredPose pose = atlas.resolve(given);
  std::optional<RgbdImage> image;
  if (!look.surface) look.surface = make_surface(image.emplace(std::get<RgbdImage>(look.images())).depth, rules_.lens);
  std::vector<Change> changes = find_changes(rules_, *look.surface, witnesses_at(atlas, pose), look.is_at_rest);

  const SE3 last_from_camera =
      suspects_.empty() ? SE3{} : atlas.camera_from_world(last_pose_) * atlas.camera_from_world(pose).inverse();
  std::vector<Change> confirmed;
  std::vector<Vector3> suspects;
  for (Change& change : changes) {
    if (look.images && was_suspected(change, last_from_camera)) {
      confirmed.push_back(std::move(change));
    } else {
      std::ranges::copy(change.points, std::back_inserter(suspects));
    }
  }
  suspects_ = std::move(suspects);
  last_pose_ = pose;
  if (confirmed.empty()) return {!suspects_.empty()};

  if (std::vector<SE3> withdrawn = withdraw_outdated(atlas, pose, *look.surface); !withdrawn.empty()) {
    for (const Change& change : confirmed) std::ranges::copy(change.points, std::back_inserter(suspects_));
    return {.is_suspected = true, .withdrawn = std::move(withdrawn)};
  }

  if (!image) image = std::get<RgbdImage>(look.images());
  cut_out(confirmed, *look.surface, rules_.range_m, image->depth);
  keep(atlas, pose, std::move(*image), look.surface->depth_from_colour);
  for (const Change& change : confirmed) {
    std::ranges::copy_if(change.points, std::back_inserter(kept_.back().come),
                         [&](const Vector3& point) { return shows_or_hides(rules_, *look.surface, point); });
  }
  return {!suspects_.empty(), true};
}

// Carving would leave what stands before a hole in the depth, or close before something else.
std::vector<SE3> ChangeWatch::withdraw_outdated(const Atlas& atlas, const AnchoredPose& pose, const Surface& now) {
  std::vector<SE3> withdrawn;
  std::erase_if(kept_, [&](const Kept& kept) {
    if (kept.come.empty() || atlas.map_of(kept.pose.anchor) != atlas.map_of(pose.anchor)) return false;
    const SE3 world_from_kept = atlas.camera_from_world(kept.pose).inverse();
    const SE3 camera_from_kept = atlas.camera_from_world(pose) * world_from_kept;
    const auto gone = std::ranges::count_if(kept.come, [&](const Vector3& seen) {
      const Vector3 point = camera_from_kept * seen;
      return rules_.lens.find_in_image(point) && !shows_or_hides(rules_, now, point);
    });
    if (static_cast<double>(gone) < min_outdated_share * static_cast<double>(kept.come.size())) return false;
    withdrawn.push_back(world_from_kept);
    return true;
  });
  return withdrawn;
}

void ChangeWatch::keep(const Atlas& atlas, const AnchoredPose& pose, RgbdImage image, const SE3& depth_from_colour) {
  auto surface = std::make_shared<const Surface>(make_surface(image.depth, rules_.lens, depth_from_colour));
  if (const std::optional<DepthCut> cut = depth_cut_of(atlas, pose.anchor)) {
    const SE3 box_from_depth = cut->box_from_depth_camera * atlas.keyframes[pose.anchor].features.depth_from_colour() *
                               (depth_from_colour * pose.camera_from_anchor).inverse();
    for (int y = 0; y < image.depth.height(); ++y) {
      for (int x = 0; x < image.depth.width(); ++x) {
        float& depth_m = image.depth(x, y);
        if (depth_m == 0) continue;
        const Vector3 point = rules_.lens.pinhole().backproject(rules_.lens.undistort({x, y}), depth_m);
        if (!cut->box.contains(box_from_depth * point)) depth_m = 0;
      }
    }
  }
  const KeyframeId newest = *atlas.census().maps().at(atlas.map_of(pose.anchor)).keyframes.rbegin();
  kept_.push_back({std::make_shared<const Glimpse>(image), std::move(surface), pose, newest});
  std::size_t bytes = 0;
  for (const Kept& kept : kept_) bytes += kept.glimpse->bytes();
  for (; kept_.size() > max_glimpses || (kept_.size() > 1 && bytes > max_glimpse_bytes); kept_.pop_front())
    bytes -= kept_.front().glimpse->bytes();
}

std::vector<PlacedGlimpse> ChangeWatch::glimpses_in(const Atlas& atlas, MapId map) const {
  std::vector<PlacedGlimpse> glimpses;
  for (const Kept& kept : kept_) {
    if (atlas.map_of(kept.pose.anchor) != map) continue;
    glimpses.push_back(
        {kept.glimpse, (kept.surface->depth_from_colour * atlas.camera_from_world(kept.pose)).inverse()});
  }
  return glimpses;
}

}  // namespace plumbline
