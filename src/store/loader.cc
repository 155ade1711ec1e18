#include "store/loader.h"

#include <fmt/format.h>

#include <random>

#include "geometry/positive.h"
#include "store/rows.h"
#include "store/settings.h"

namespace plumbline::stored {
namespace {

// A longer line of heirs is cut short, so that finding a frame's keyframe takes bounded time.
constexpr int max_heirs = 64;
// Of all rows together. Real ones shrink by about a quarter, and only nearly empty ones by much more.
constexpr std::uint64_t max_unpacked_ratio = 16, small_atlas_bytes = 64U << 20U;

bool is_information(const Matrix6& matrix) {
  const double rounding = 1e-4 * matrix.norm() + 1e-9;
  return (matrix - matrix.transpose()).norm() < rounding &&
         is_positive_definite(matrix + rounding * Matrix6::Identity());
}

class Loader {
 public:
  Loader(Store& store, Atlas& atlas)
      : store_(store), atlas_(atlas), bytes_left_(max_unpacked_ratio * store.size_bytes() + small_atlas_bytes) {}

  Expectations load() && {
    read_keyframes();
    link_edges();
    read_ties();
    read_inertial();
    read_removed_keyframes();
    read_groups();
    read_links();
    read_frames();
    return std::move(expectations_);
  }

 private:
  void for_each_row(Part part, const std::function<void(KeyframeId, std::string_view)>& visit) {
    store_.for_each(part, [&](int id, std::string_view packed) {
      const std::string bytes = unpack(packed, bytes_left_);
      bytes_left_ -= bytes.size();
      visit(KeyframeId{id}, bytes);
    });
  }

  [[nodiscard]] bool has_existed(KeyframeId id) const {
    return atlas_.keyframes.find(id) != nullptr || atlas_.removed_keyframes.contains(id);
  }

  void read_keyframes() {
    std::vector<int> ids;
    for_each_row(Part::keyframes, [&](KeyframeId id, std::string_view bytes) {
      Keyframe& keyframe = atlas_.keyframes.insert({{.id = id}});
      from_bytes(bytes, keyframe);
      require(keyframe.map >= MapId{0} && keyframe.map <= MapId{max_id}, "no map", id);
      ids.push_back(static_cast<int>(id));
    });
    if (store_.ids(Part::features) != ids || store_.ids(Part::links) != ids) damaged("a keyframe is missing");
  }

  // A tie to a keyframe that has been removed since is passed over where it would be used.
  void read_ties() {
    for_each_row(Part::ties, [&](KeyframeId id, std::string_view bytes) {
      Keyframe* const keyframe = atlas_.keyframes.find(id);
      require(keyframe != nullptr, "ties, but does not exist", id);
      from_bytes(bytes, keyframe->ties.emplace());
      for (const Tie& tie : *keyframe->ties) {
        const Keyframe* const source = atlas_.keyframes.find(tie.source);
        require(source != keyframe && (source == nullptr || source->map == keyframe->map) &&
                    is_information(tie.information),
                "an impossible tie", id);
      }
    });
  }

  void link_edges() {
    for (const Keyframe& keyframe : atlas_.keyframes) {
      for (const PoseEdge& edge : keyframe.edges) {
        Keyframe* const source = atlas_.keyframes.find(edge.source);
        require(source != nullptr && source != &keyframe && source->map == keyframe.map,
                "an edge from no other keyframe of its map", keyframe.id);
        require(is_information(edge.camera_from_source.information), "an edge of impossible certainty", keyframe.id);
        source->edge_targets.push_back(keyframe.id);
      }
    }
  }

  // In order of id, so the start of a link has been read before its end.
  void read_inertial() {
    for_each_row(Part::inertial, [&](KeyframeId id, std::string_view bytes) {
      Keyframe* const keyframe = atlas_.keyframes.find(id);
      require(keyframe != nullptr, "an inertial state, but does not exist", id);
      from_bytes(bytes, keyframe->gravity_in_camera, keyframe->inertial);
      if (const std::optional<Vector3>& gravity = keyframe->gravity_in_camera)
        require(keyframe->is_origin && std::abs(gravity->norm() - gravity_m_s2) < 1, "an impossible gravity", id);
      if (!keyframe->inertial) return;
      const auto& [motion, imu, previous, steps] = *keyframe->inertial;
      require(imu.noise_density.minCoeff() > 0 && imu.random_walk.minCoeff() > 0, "an IMU without noise", id);
      require(steps.empty() == (previous == KeyframeId::none) &&
                  std::ranges::all_of(steps, [](const ImuStep& step) { return step.duration_s > 0; }),
              "impossible IMU steps", id);
      const Keyframe* const start = atlas_.keyframes.find(previous);
      require(steps.empty() || (start != nullptr && previous < id && start->inertial && start->map == keyframe->map),
              "IMU steps from no earlier keyframe of its map", id);
    });
  }

  void read_removed_keyframes() {
    auto& removed = atlas_.removed_keyframes;
    for_each_row(Part::removed, [&](KeyframeId id, std::string_view bytes) {
      require(!has_existed(id), "been removed and is still there", id);
      from_bytes(bytes, removed[id]);
    });

    std::map<KeyframeId, int> heirs;  // Steps to a keyframe that exists.
    for (const Keyframe& keyframe : atlas_.keyframes) heirs[keyframe.id] = 0;
    for (const auto& entry : removed) {
      std::vector<KeyframeId> line;
      for (KeyframeId id = entry.first; !heirs.contains(id); id = removed[id].anchor) {
        require(removed.contains(id) && line.size() < removed.size(), "no heir", entry.first);
        line.push_back(id);
      }
      for (; !line.empty(); line.pop_back()) {
        AnchoredPose& pose = removed[line.back()];
        if (heirs[pose.anchor] >= max_heirs) {
          pose = atlas_.resolve(pose);
          pose.camera_from_anchor = pose.camera_from_anchor.normalized();
        }
        heirs[line.back()] = heirs[pose.anchor] + 1;
      }
    }
  }

  void read_groups() {
    for_each_row(Part::groups, [&](KeyframeId origin, std::string_view bytes) {
      require(has_existed(origin), "landmarks, but never existed", origin);
      Reader row(bytes);
      for_each_kind([&](auto kind) {
        GroupSummary summary;
        row(summary);
        require(summary.count <= max_features, "too many landmarks", origin);
        require(summary.scale > 0 && (summary.motion || summary.scale == 1), "landmarks of no size", origin);
        if (summary.count == 0) return;
        atlas_.landmarks[kind].add_waiting_group(origin, summary);
        expectations_.groups[kind][origin].count = summary.count;
      });
    });
  }

  void read_links() {
    for_each_row(Part::links, [&](KeyframeId id, std::string_view bytes) {
      Keyframe& keyframe = atlas_.keyframes[id];
      FeaturesHandle::Gist gist;
      from_bytes(bytes, gist.scene_depth_m, gist.depth_from_colour, keyframe.landmarks.points, keyframe.landmarks.lines,
                 gist.is_scale_unknown);
      require(gist.scene_depth_m > 0, "an impossible surface", id);
      keyframe.features.set_gist(gist);
      expectations_.feature_counts[id] = {keyframe.landmarks.points.size(), keyframe.landmarks.lines.size()};
      for_each_kind([&](auto kind) {
        for (std::int32_t feature = 0; feature < std::ssize(keyframe.landmarks[kind]); ++feature) {
          const auto landmark = keyframe.landmarks[kind][feature];
          if (!landmark) continue;
          const auto group = expectations_.groups[kind].find(landmark.origin);
          require(group != expectations_.groups[kind].end(), "an observation of no landmark", id);
          require(atlas_.map_of(landmark.origin) == keyframe.map, "a landmark of another map", id);
          group->second.digest += expectations_.digest_of(landmark.feature, {id, feature});
        }
      });
    });
  }

  void read_frames() {
    for_each_row(Part::frames, [&](KeyframeId row_id, std::string_view bytes) {
      if (static_cast<int>(row_id) * frames_per_row != atlas_.frames.size()) damaged("frames are missing");
      for (Reader row(bytes); !row.at_end();) {
        FramePose& frame = atlas_.frames.emplace_back();
        row(frame);
        require(has_existed(frame.pose.anchor), "frames, but never existed", frame.pose.anchor);
      }
    });
  }

  Store& store_;
  Atlas& atlas_;
  std::uint64_t bytes_left_;
  Expectations expectations_;
};

}  // namespace

Rigs load_rigs(Store& store) {
  Rigs rigs;
  store.for_each(Part::rigs, [&](int id, std::string_view text) { rigs[id] = rig_from_text(text); });
  if (rigs.empty()) damaged("it has no calibration");
  return rigs;
}

const Rig& rig_with_id(const Rigs& rigs, int id) {
  const auto found = rigs.find(id);
  if (found == rigs.end()) damaged(fmt::format("calibration {} is missing", id));
  return found->second;
}

Expectations::Expectations() : salt_(std::uint64_t{std::random_device()()} << 32U | std::random_device()()) {}

std::uint64_t Expectations::digest_of(std::int32_t landmark, Observation observation) const {
  std::uint64_t state = salt_;
  for (const std::int32_t word : {landmark, static_cast<std::int32_t>(observation.keyframe), observation.feature}) {
    state = (state ^ static_cast<std::uint32_t>(word)) * 0x9E3779B97F4A7C15U;
    state = (state ^ (state >> 32U)) * 0xBF58476D1CE4E5B9U;
  }
  return state ^ (state >> 29U);
}

Expectations load_skeleton(Store& store, Atlas& atlas) {
  Expectations expectations;
  store.transaction([&] { expectations = Loader(store, atlas).load(); });
  return expectations;
}

}  // namespace plumbline::stored
