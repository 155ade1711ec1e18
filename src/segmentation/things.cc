#include "segmentation/things.h"

#include <algorithm>
#include <bit>
#include <map>
#include <numbers>

#include "base/disjoint_sets.h"
#include "dense/block_key.h"
#include "segmentation/label_book.h"

namespace plumbline {
namespace {

// A crumb is smaller than a hand's palm, within these numbers of points.
constexpr double crumb_area_m2 = 0.01;
constexpr double fewest_thing_points = 10, most_crumb_points = 100;
constexpr double contact_cell_voxels = 3;

// A point's own normal is too noisy to judge by, so these are for the mean of a part's normals.
constexpr double min_level_normal_length = 0.65, min_plumb_normal_length = 0.55;
constexpr double level_normal_z = 0.9, plumb_normal_z = 0.25;
constexpr double min_level_area_m2 = 0.1;
constexpr double max_floor_offset_m = 0.1;
constexpr double min_share_on_floor = 0.6;  // A floor's label often leaks a little onto what stands on it.
constexpr double min_ceiling_height_m = 1.9;
constexpr double min_wall_area_m2 = 0.5;
constexpr double min_wall_height_m = 0.5;
// What stands in a room has more of the room this far behind it.
constexpr float behind_from_m = 0.12F, behind_to_m = 1;
constexpr float same_facing_cosine = 0.85F;
constexpr double max_share_behind_wall = 0.15;

// Furniture is made of long parts in one material, which shading makes lighter or darker.
constexpr double min_furniture_part_m = 0.4;
constexpr double max_hue_difference = 0.03;  // Between the shares of red, green and blue.
constexpr double max_shading_ratio = 1.6;

// The last few points at one end of a box are strays if they reach this much beyond the rest.
constexpr double max_stray_share = 0.005;
constexpr float stray_reach_m = 0.03F, stray_reach_share = 0.1F;

constexpr std::size_t max_sampled_points = 50'000;
// These bound the memory that a large map takes here.
constexpr std::size_t max_contact_slots = 1 << 20;
constexpr std::size_t max_boxed_points = 1'500'000;

template <class Visit>
void for_each_labelled(const PointStream& cloud, const Visit& visit) {
  cloud.read([&](std::span<const CloudPoint> points) {
    for (const CloudPoint& point : points) {
      if (point.label != 0) visit(point);
    }
  });
}

// Every step-th point of a cloud.
struct CloudSample {
  std::size_t step;
  Cloud points;
};

Vector3f upright_position(const CloudPoint& point, const SE3& upright_from_world) {
  return (upright_from_world * Vector3f(point.position.data()).cast<double>()).cast<float>();
}

Vector3f upright_normal(const CloudPoint& point, const SE3& upright_from_world) {
  return (upright_from_world.rotation * Vector3f(point.normal.data()).cast<double>()).cast<float>();
}

// The points of one label, in the upright frame.
struct PartSums {
  int count = 0;
  int on_floor = 0;
  Vector3 position = Vector3::Zero();
  Vector3 normal = Vector3::Zero();
  Vector3 colour = Vector3::Zero();
  Eigen::AlignedBox3f box;
};

std::map<Label, PartSums> sum_parts(const PointStream& cloud, const SE3& upright_from_world) {
  std::map<Label, PartSums> parts;
  for_each_labelled(cloud, [&](const CloudPoint& point) {
    const Vector3f position = upright_position(point, upright_from_world);
    const Vector3f normal = upright_normal(point, upright_from_world);
    PartSums& part = parts[point.label];
    ++part.count;
    part.on_floor += position.z() < max_floor_offset_m && normal.z() > plumb_normal_z ? 1 : 0;
    part.position += position.cast<double>();
    part.normal += normal.cast<double>();
    part.colour += Vector3(point.rgb[0], point.rgb[1], point.rgb[2]);
    part.box.extend(position);
  });
  return parts;
}

// The next room's side of a wall does not count, since it faces away.
bool has_room_behind(Label label, const PartSums& part, const CloudSample& sample, const SE3& upright_from_world) {
  const Vector3f front = Vector3(part.normal.x(), part.normal.y(), 0).normalized().cast<float>();
  const Vector3f along = front.cross(Vector3f::UnitZ()), centre = (part.position / part.count).cast<float>();
  const float half_width_m = along.cwiseAbs().dot(part.box.sizes()) / 2;
  std::size_t behind = 0;
  for (const CloudPoint& point : sample.points) {
    const Vector3f position = upright_position(point, upright_from_world);
    const float depth_m = front.dot(centre - position);
    if (point.label == label || depth_m < behind_from_m || depth_m > behind_to_m) continue;
    if (std::abs(along.dot(position - part.box.center())) > half_width_m) continue;
    if (upright_normal(point, upright_from_world).dot(front) > same_facing_cosine) behind += sample.step;
  }
  return static_cast<double>(behind) > max_share_behind_wall * part.count;
}

SegmentKind kind_of(Label label, const PartSums& part, const CloudSample& sample, double voxel_m,
                    const Upright& upright) {
  const double area_m2 = part.count * square(voxel_m), height_m = part.position.z() / part.count;
  if (area_m2 < min_level_area_m2) return SegmentKind::object;
  const double agreement = part.normal.norm() / part.count, rise = part.normal.normalized().z();
  if (upright.has_floor && rise > level_normal_z && part.on_floor > min_share_on_floor * part.count)
    return SegmentKind::floor;
  if (agreement > min_level_normal_length && rise < -level_normal_z && height_m > min_ceiling_height_m)
    return SegmentKind::ceiling;
  const bool is_like_a_wall = agreement > min_plumb_normal_length && std::abs(rise) < plumb_normal_z &&
                              area_m2 >= min_wall_area_m2 && part.box.sizes().z() >= min_wall_height_m;
  return is_like_a_wall && !has_room_behind(label, part, sample, upright.upright_from_world) ? SegmentKind::wall
                                                                                             : SegmentKind::object;
}

// How many points of two labels share a cell, in both orders. A second grid catches those that meet at a cell's wall.
std::map<std::array<Label, 2>, int> count_contacts(const PointStream& cloud, double voxel_m) {
  struct Slot {
    Cell3 cell = Cell3::Zero();
    Label label = 0;
  };
  std::map<std::array<Label, 2>, int> contacts;
  for (const double shift : {0.0, 0.5}) {
    // Points come brick by brick, so a cell that has lost its slot is seldom needed again.
    std::vector<Slot> slots(std::min(std::bit_ceil(cloud.size / 2 + 1), max_contact_slots));
    for_each_labelled(cloud, [&](const CloudPoint& point) {
      const Eigen::Array3d place = Vector3f(point.position.data()).cast<double>() / (contact_cell_voxels * voxel_m);
      const Cell3 cell = (place + shift).floor().cast<int>();
      Slot& slot = slots[BlockKey{cell}.hash() & (slots.size() - 1)];
      if (slot.label != 0 && slot.label != point.label && (slot.cell == cell).all()) {
        ++contacts[{slot.label, point.label}];
        ++contacts[{point.label, slot.label}];
      }
      slot = {cell, point.label};
    });
  }
  return contacts;
}

bool are_of_one_piece(const PartSums& a, const PartSums& b) {
  if (std::min(a.box.sizes().maxCoeff(), b.box.sizes().maxCoeff()) < min_furniture_part_m) return false;
  const double shading = (a.colour.sum() / a.count + 1) / (b.colour.sum() / b.count + 1);
  const Vector3 hue = a.colour / (a.colour.sum() + 1) - b.colour / (b.colour.sum() + 1);
  return hue.norm() < max_hue_difference && std::max(shading, 1 / shading) < max_shading_ratio;
}

// Strays have the label of a surface that they are no part of, and must not decide its size.
template <int Axes>
Eigen::AlignedBox<float, Axes> box_without_strays(std::span<const Vector3f> points, const Matrix3& turn) {
  Eigen::AlignedBox<float, Axes> box;
  std::vector<float> places(points.size());
  const auto strays = static_cast<std::ptrdiff_t>(max_stray_share * points.size());
  for (int axis = 0; axis < Axes; ++axis) {
    const Vector3f along = turn.row(axis).cast<float>();
    std::ranges::transform(points, places.begin(), [&](const Vector3f& point) { return along.dot(point); });
    const auto [least, most] = std::ranges::minmax(places);
    std::ranges::nth_element(places, places.begin() + strays);
    const float low = places[strays];
    std::ranges::nth_element(places, places.end() - 1 - strays);
    const float high = *(places.end() - 1 - strays), reach_m = stray_reach_m + stray_reach_share * (high - low);
    box.min()[axis] = least < low - reach_m ? low : least;
    box.max()[axis] = most > high + reach_m ? high : most;
  }
  return box;
}

// The turn about z that gives the smallest footprint, to a degree.
Matrix3 tightest_turn(std::span<const Vector3f> points) {
  constexpr std::size_t max_points = 2000;
  std::vector<Vector3f> samples;
  for (std::size_t i = 0; i < points.size(); i += points.size() / max_points + 1) samples.push_back(points[i]);
  Matrix3 best = Matrix3::Identity();
  double least_m2 = INFINITY;
  for (int degrees = 0; degrees < 90; ++degrees) {
    const Matrix3 turn = Eigen::AngleAxisd(degrees * std::numbers::pi / 180, Vector3::UnitZ()).toRotationMatrix();
    const Eigen::AlignedBox2f box = box_without_strays<2>(samples, turn);
    if (box.volume() >= least_m2) continue;
    least_m2 = box.volume();
    const int to_longer_side = box.sizes().x() < box.sizes().y() ? 90 : 0;
    best = Eigen::AngleAxisd((degrees + to_longer_side) * std::numbers::pi / 180, Vector3::UnitZ());
  }
  return best;
}

std::array<float, 3> as_array(const Vector3f& v) { return {v.x(), v.y(), v.z()}; }

UprightBox upright_box_of(std::vector<Vector3f> points, const Matrix3& upright_from_world) {
  for (Vector3f& point : points) point = upright_from_world.cast<float>() * point;
  const Matrix3 box_from_upright = tightest_turn(points);
  const Eigen::AlignedBox3f box = box_without_strays<3>(points, box_from_upright);
  const SE3 box_from_world{box_from_upright * upright_from_world, -box.center().cast<double>()};
  return {to_pose(box_from_world.inverse()), as_array(box.sizes())};
}

}  // namespace

Things find_things(const PointStream& cloud, double voxel_m, const Upright& upright) {
  constexpr int labels = LabelBook::capacity + 1;
  Things things{upright, std::vector<Label>(labels), std::vector(labels, SegmentKind::object)};
  const std::map<Label, PartSums> parts = sum_parts(cloud, upright.upright_from_world);
  const double enough = std::clamp(std::round(crumb_area_m2 / square(voxel_m)), fewest_thing_points, most_crumb_points);
  const auto is_crumb = [&](Label label) { return parts.at(label).count < enough; };
  const std::size_t step = cloud.size / max_sampled_points + 1;
  const CloudSample sample{step, cloud.every(step)};
  for (const auto& [label, part] : parts) things.kinds[label] = kind_of(label, part, sample, voxel_m, upright);

  DisjointSets joined(labels);
  std::vector<int> best_contact(labels);
  std::vector<Label> host(labels);
  for (const auto& [pair, contact] : count_contacts(cloud, voxel_m)) {
    const auto [own, other] = pair;
    if (is_crumb(other)) continue;
    if (is_crumb(own)) {
      if (contact > best_contact[own]) std::tie(best_contact[own], host[own]) = std::pair(contact, other);
    } else if (things.kinds[own] == SegmentKind::object && things.kinds[other] == SegmentKind::object &&
               are_of_one_piece(parts.at(own), parts.at(other))) {
      int larger = joined.root_of(own), smaller = joined.root_of(other);
      if (parts.at(larger).count < parts.at(smaller).count) std::swap(larger, smaller);
      joined.attach(smaller, larger);
    }
  }
  for (const auto& [label, part] : parts)
    things.thing_of[label] = joined.root_of(is_crumb(label) ? host[label] : label);
  return things;
}

std::vector<MapSegment> describe_things(const PointStream& cloud, const Things& things) {
  struct Extent {
    int count = 0;
    Vector3 sum = Vector3::Zero();
    Eigen::AlignedBox3f box;
    int passed = 0;
    std::vector<Vector3f> points;
  };
  std::map<Label, Extent> all;
  for_each_labelled(cloud, [&](const CloudPoint& point) {
    const Vector3f position(point.position.data());
    Extent& extent = all[point.label];
    ++extent.count;
    extent.sum += position.cast<double>();
    extent.box.extend(position);
  });
  // In a large map, the upright boxes of large things rest on a share of their points.
  const std::size_t most_each = cloud.size <= max_boxed_points ? cloud.size + 1 : max_boxed_points / (all.size() + 1);
  for_each_labelled(cloud, [&](const CloudPoint& point) {
    Extent& extent = all[point.label];
    if (extent.passed++ % (extent.count / most_each + 1) == 0) extent.points.emplace_back(point.position.data());
  });

  std::vector<MapSegment> segments;
  for (auto& [label, extent] : all) {
    auto& [count, sum, box, passed, points] = extent;
    segments.push_back({.id = label,
                        .size = count,
                        .centroid = as_array((sum / count).cast<float>()),
                        .box_min = as_array(box.min()),
                        .box_max = as_array(box.max()),
                        .kind = things.kinds[label],
                        .upright_box = upright_box_of(std::move(points), things.upright.upright_from_world.rotation)});
  }
  return segments;
}

}  // namespace plumbline
