#include "store/loader.h"

#include <fmt/format.h>

#include <Eigen/Cholesky>

#include "store/camera_change.h"
#include "store/fields.h"
#include "store/settings.h"

namespace plumbline::stored {
namespace {

constexpr int max_levels = 16;
constexpr int max_times = 1 << 24;  // Counts of sightings stop here, since merging landmarks adds them up.

// A longer line of heirs is cut short, so that finding a frame's keyframe takes bounded time.
constexpr int max_heirs = 64;

void require(bool holds, std::string_view fault, KeyframeId id) {
  if (!holds) damaged(fmt::format("keyframe {} has {}", static_cast<int>(id), fault));
}

bool is_information(const Matrix6& matrix) {
  const double rounding = 1e-4 * matrix.norm() + 1e-9;
  return (matrix - matrix.transpose()).norm() < rounding &&
         (matrix + rounding * Matrix6::Identity()).llt().info() == Eigen::Success;
}

class Loader {
 public:
  // Real rows shrink by about a quarter, and only nearly empty ones by much more.
  explicit Loader(Store& store) : store_(store), bytes_left_(16 * store.size_bytes() + (64U << 20U)) {}

  Atlas load(const Rigs& rigs, const Camera& camera, const KeypointOptions& pyramid) && {
    read_keyframes(read_features(rigs, camera, pyramid));
    link_edges();
    read_inertial();
    read_removed_keyframes();
    read_landmarks();
    read_patches();
    read_frames();
    return std::move(atlas_);
  }

 private:
  using FeaturesById = std::map<KeyframeId, std::shared_ptr<const Features>>;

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

  FeaturesById read_features(const Rigs& rigs, const Camera& camera, const KeypointOptions& pyramid) {
    const Lens lens(camera);
    FeaturesById all;
    for_each_row(Part::features, [&](KeyframeId id, std::string_view bytes) {
      Observer observer;
      Features features;
      from_bytes(bytes, observer, features);
      require(observer.scale_factor > 1 && observer.scale_factor <= 2, "an impossible pyramid", id);
      require(features.scene_depth_m > 0 && features.surface.cell_px > 0, "an impossible surface", id);
      for_each_kind([&](auto kind) {
        for (const auto& feature : features[kind]) {
          require(feature.level >= 0 && feature.level < max_levels, "a feature on no level", id);
        }
      });
      for (const Keypoint& point : features.points) require(std::abs(point.angle_rad) < 7, "an impossible angle", id);
      for (Keyline& line : features.lines) {
        if (line.end_depth_m <= 0) line.start_depth_m = 0;
      }
      CameraChange(rig_with_id(rigs, observer.rig).camera, camera).apply(features, observer.scale_factor, pyramid);
      features.index(lens);
      all[id] = std::make_shared<const Features>(std::move(features));
    });
    return all;
  }

  void read_keyframes(const FeaturesById& features) {
    for_each_row(Part::keyframes, [&](KeyframeId id, std::string_view bytes) {
      require(features.contains(id), "no features", id);
      atlas_.add_keyframe({.id = id, .features = features.at(id)});
      Keyframe& keyframe = atlas_.keyframes[id];
      from_bytes(bytes, keyframe);
      require(keyframe.map >= MapId{0} && keyframe.map <= MapId{max_id}, "no map", id);
    });
    if (atlas_.keyframes.size() != features.size()) damaged("a keyframe is missing");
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

  void read_landmarks() {
    for_each_row(Part::landmarks, [&](KeyframeId origin, std::string_view bytes) {
      require(has_existed(origin), "landmarks, but never existed", origin);
      std::vector<MappedLandmark<Points>> points;
      std::vector<MappedLandmark<Lines>> lines;
      from_bytes(bytes, points, lines);
      insert_landmarks(origin, points);
      insert_landmarks(origin, lines);
    });
  }

  template <class Kind>
  void insert_landmarks(KeyframeId origin, std::vector<MappedLandmark<Kind>>& landmarks) {
    int previous = -1;
    for (MappedLandmark<Kind>& landmark : landmarks) {
      require(landmark.id.feature > previous, "landmarks out of order", origin);
      require(!landmark.observations.empty() && landmark.pixel_size_m >= 0, "an impossible landmark", origin);
      previous = landmark.id.feature;
      landmark.id.origin = origin;
      landmark.times_expected = std::clamp(landmark.times_expected, 0, max_times);
      landmark.times_found = std::clamp(landmark.times_found, 0, max_times);
      link_observations(landmark);
      atlas_.landmarks[Kind{}].insert(std::move(landmark));
    }
  }

  template <class Kind>
  void link_observations(const MappedLandmark<Kind>& landmark) {
    MapId map = MapId::none;
    observers_.clear();
    for (const auto [id, feature] : landmark.observations) {
      Keyframe* const keyframe = atlas_.keyframes.find(id);
      require(keyframe != nullptr, "observations, but does not exist", id);
      require(map == MapId::none || map == keyframe->map, "a landmark of another map", id);
      LandmarkIds<Kind>& links = keyframe->landmarks[Kind{}];
      require(feature >= 0 && feature < std::ssize(links) && !links[feature], "an impossible observation", id);
      links[feature] = landmark.id;
      map = keyframe->map;
      observers_.push_back(id);
    }
    std::ranges::sort(observers_);
    const auto twice = std::ranges::adjacent_find(observers_);
    if (twice != observers_.end()) require(false, "two observations of one landmark", *twice);
  }

  void read_patches() {
    for_each_row(Part::patches, [&](KeyframeId origin, std::string_view bytes) {
      for (Reader row(bytes); !row.at_end();) {
        std::int32_t feature = 0;
        row(feature);
        const std::string_view pixels = row.take(sizeof(Patch::pixels));
        MappedLandmark<Points>* const point = atlas_.landmarks.points.find({origin, feature});
        if (point == nullptr) continue;
        Patch patch;
        std::memcpy(patch.pixels.data(), pixels.data(), pixels.size());
        point->patch = std::make_shared<const Patch>(patch);
      }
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
  std::uint64_t bytes_left_;
  Atlas atlas_;
  std::vector<KeyframeId> observers_;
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

Atlas load_atlas(Store& store, const Rigs& rigs, const Camera& camera, const KeypointOptions& pyramid) {
  Atlas atlas;
  store.transaction([&] { atlas = Loader(store).load(rigs, camera, pyramid); });
  return atlas;
}

}  // namespace plumbline::stored
