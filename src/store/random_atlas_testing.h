// Atlases for tests of storage: every field is random, and only the rules of Atlas hold.
#pragma once

#include <algorithm>
#include <string>

#include "base/random.h"
#include "sparse/atlas.h"

namespace plumbline {

class RandomAtlas {
 public:
  explicit RandomAtlas(std::uint64_t seed, int changes = 0) : random_(seed) { change(changes); }

  void add_keyframe() {
    Features features;
    for (int i = 0; i < 20; ++i) {
      features.points.push_back({descriptor(), 20 * matrix<float, 2>(), real(), real(), random_.index(8), rgb()});
    }
    for (int i = 0; i < 4; ++i) {
      features.lines.push_back({descriptor(),
                                {20 * matrix<double, 2>(), 20 * matrix<double, 2>()},
                                real(),
                                real(),
                                random_.index(3),
                                rgb()});
    }
    features.surface = {Image<Facet>(4, 3), 16, pose()};
    for (Facet& facet : features.surface.facets.pixels()) facet = {matrix<float, 3>(), matrix<float, 3>()};
    features.scene_depth_m = real();

    const KeyframeId source = atlas.keyframes.empty() ? KeyframeId::none : any(atlas.keyframes).id;
    newest_ = next(newest_);
    atlas.add_keyframe({newest_, MapId{2}, time_ns(), pose(), std::make_shared<const Features>(std::move(features))});
    if (source == KeyframeId::none) {
      atlas.keyframes[newest_].is_origin = true;
      atlas.keyframes[newest_].gravity_in_camera = gravity_m_s2 * matrix<double, 3>().normalized();
    } else {
      atlas.add_edge(newest_, {source, {pose(), pose_information(real(), real())}, random_.index(2) == 0});
    }
    for_each_kind([&](auto kind) { add_landmarks(kind); });
    if (static_cast<int>(newest_) % 4 == 3) return;
    InertialLink link{{matrix<double, 6>(), matrix<double, 3>()}, {pose(), matrix<double, 6>(), matrix<double, 6>()}};
    if (source != KeyframeId::none && atlas.keyframes[source].inertial) {
      link.previous = source;
      link.steps.assign(2, {real(), matrix<float, 3>(), matrix<float, 3>()});
    }
    atlas.keyframes[newest_].inertial = link;
  }

  // Each step adds a keyframe and some frames, and moves or removes a few things.
  void change(int steps) {
    for (int step = 0; step < steps; ++step) {
      add_keyframe();
      for (int i = 0; i < 9; ++i) atlas.frames.push_back({time_ns(), {newest_, pose()}});
      any(atlas.frames).pose.camera_from_anchor = pose();
      any(atlas.keyframes).camera_from_world = pose();
      any(atlas.landmarks.lines).transform(pose());
      any(atlas.landmarks.points).times_expected += 3;
      any(atlas.landmarks.lines).times_found += 2;
      any(atlas.landmarks.points).missed_in_a_row += 1;
      atlas.move_keyframes({{any(atlas.keyframes).id, pose()}});
      atlas.keyframes[newest_].ties.emplace(newest_ == KeyframeId{0} ? 0 : 1,
                                            Tie{KeyframeId{0}, pose_information(real(), real())});
      any(atlas.landmarks.points).patch = patch();
      for (int i = 0; i < 3; ++i) atlas.remove_landmark(any(atlas.landmarks.points).id);
      const KeyframeId old = any(atlas.keyframes).id;
      if (static_cast<int>(newest_) % 2 == 1 && old != KeyframeId{0} && old != newest_)
        atlas.remove_keyframe(old, newest_);
    }
  }

  Atlas atlas;

 private:
  template <class Kind>
  void add_landmarks(Kind kind) {
    for (int feature = 0; feature < std::ssize(atlas.keyframes[newest_].landmarks[kind]); ++feature) {
      if (feature % 2 == 1) {
        atlas.add_observation(any(atlas.landmarks[kind]).id, {newest_, feature});
        continue;
      }
      std::array<Vector3, Kind::vertices> vertices;
      for (Vector3& vertex : vertices) vertex = matrix<double, 3>();
      Landmark<Kind> landmark{
          {newest_, feature}, from_vertices(vertices), descriptor(), matrix<float, 3>(), real(), rgb()};
      if (Kind::vertices == 1 && feature != 4) {
        landmark.patch = patch();
        landmark.world_from_patch = matrix<float, 3, 2>();
      }
      atlas.add_landmark(landmark);
    }
  }

  template <class List>
  auto any(List& list) -> decltype(*list.begin()) {
    return *std::ranges::next(list.begin(), random_.index(static_cast<int>(list.size())));
  }
  template <class Scalar, int Rows, int Columns = 1>
  Eigen::Matrix<Scalar, Rows, Columns> matrix() {
    Eigen::Matrix<Scalar, Rows, Columns> values;
    std::generate_n(values.data(), values.size(), [&] { return static_cast<Scalar>(random_.uniform(0.1, 2)); });
    return values;
  }
  float real() { return static_cast<float>(random_.uniform(0.1, 3)); }
  std::uint8_t byte() { return random_.index(256); }
  Rgb rgb() { return {byte(), byte(), byte()}; }
  std::int64_t time_ns() { return static_cast<std::int64_t>(random_.bits()); }
  Descriptor descriptor() { return {random_.bits(), random_.bits(), random_.bits(), random_.bits()}; }
  SE3 pose() { return SE3::exp(matrix<double, 6>()); }
  std::shared_ptr<const Patch> patch() {
    Patch made;
    const int step = 1 << random_.index(3);
    std::ranges::generate(made.pixels, [&] { return byte() / step * step; });
    return std::make_shared<const Patch>(made);
  }

  Random random_;
  KeyframeId newest_ = KeyframeId::none;
};

// The bytes of every field, in order of id, without the help of the code that stores them.
inline std::string spell_out(const Atlas& atlas) {
  std::string text;
  const auto add = [&](const auto&... values) {
    (text.append(reinterpret_cast<const char*>(&values), sizeof values), ...);
  };
  const auto in_order = [](const auto& table) {
    std::map<decltype(table.begin()->id), decltype(&*table.begin())> items;
    for (const auto& item : table) items[item.id] = &item;
    return items;
  };
  for (const auto& [id, keyframe] : in_order(atlas.keyframes)) {
    const Features& features = *keyframe->features;
    add(id, keyframe->map, keyframe->time_ns, keyframe->camera_from_world, keyframe->is_origin, features.scene_depth_m);
    for (const Keypoint& p : features.points) add(p.descriptor, p.pixel, p.angle_rad, p.depth_m, p.level, p.rgb);
    for (const Keyline& l : features.lines) add(l.descriptor, l.pixels, l.start_depth_m, l.end_depth_m, l.level, l.rgb);
    add(features.surface.cell_px, features.surface.depth_from_colour, features.surface.facets.width());
    for (const Facet& facet : features.surface.facets.pixels()) add(facet);
    for (const PoseEdge& edge : keyframe->edges) add(edge.source, edge.camera_from_source, edge.is_loop);
    for (const Tie& tie : keyframe->ties.value_or(std::vector<Tie>())) add(tie.source, tie.information);
    if (keyframe->gravity_in_camera) add(*keyframe->gravity_in_camera);
    if (const auto& link = keyframe->inertial) {
      add(link->motion.bias, link->motion.velocity, link->previous);
      add(link->imu.body_from_camera, link->imu.noise_density, link->imu.random_walk);
      for (const ImuStep& step : link->steps) add(step);
    }
    std::vector<KeyframeId> targets = keyframe->edge_targets;
    std::ranges::sort(targets);
    for (const KeyframeId target : targets) add(target);
    for (const auto link : keyframe->landmarks.points) add(link);
    for (const auto link : keyframe->landmarks.lines) add(link);
  }
  for_each_kind([&](auto kind) {
    for (const auto& [id, l] : in_order(atlas.landmarks[kind])) {
      add(id, l->in_world, l->descriptor, l->view_direction, l->pixel_size_m, l->rgb, l->is_confirmed);
      if (std::is_same_v<decltype(kind), Points>) add(l->world_from_patch);
      add(l->times_expected, l->times_found, l->missed_in_a_row);
      if (l->patch) add(*l->patch);
      for (const Observation observation : l->observations) add(observation);
    }
  });
  for (const auto& [id, pose] : atlas.removed_keyframes) add(id, pose.anchor, pose.camera_from_anchor);
  for (const auto& [time_ns, pose] : atlas.frames) add(time_ns, pose.anchor, pose.camera_from_anchor);
  return text;
}

}  // namespace plumbline
