#include "store/file_backing.h"

#include "store/camera_change.h"
#include "store/rows.h"

namespace plumbline::stored {
namespace {

constexpr int max_levels = 16;
constexpr float max_keypoint_angle_rad = 7;  // A little over a full turn.
constexpr int max_times = 1 << 24;           // Counts of sightings stop here, since merging landmarks adds them up.

void check_features(const Observer& observer, Features& features, KeyframeId id) {
  require(observer.scale_factor > 1 && observer.scale_factor <= 2, "an impossible pyramid", id);
  require(features.scene_depth_m > 0 && features.surface.cell_px > 0, "an impossible surface", id);
  for_each_kind([&](auto kind) {
    for (const auto& feature : features[kind])
      require(feature.level >= 0 && feature.level < max_levels, "a feature on no level", id);
  });
  for (const Keypoint& point : features.points)
    require(std::abs(point.angle_rad) < max_keypoint_angle_rad, "an impossible angle", id);
  for (Keyline& line : features.lines) {
    if (line.end_depth_m <= 0) line.start_depth_m = 0;
  }
}

// Returns the digest of their observations.
template <class Kind>
std::uint64_t check_group(MappedLandmarks<Kind>& landmarks, KeyframeId origin, const Expectations& expectations) {
  std::uint64_t digest = 0;
  std::vector<KeyframeId> observers;
  int previous = -1;
  for (MappedLandmark<Kind>& landmark : landmarks) {
    require(landmark.id.feature > previous && landmark.id.feature < max_features, "landmarks out of order", origin);
    require(!landmark.observations.empty() && landmark.pixel_size_m >= 0 && landmark.range_doubt >= 0,
            "an impossible landmark", origin);
    previous = landmark.id.feature;
    for (int* const count : {&landmark.times_expected, &landmark.times_found, &landmark.missed_in_a_row})
      *count = std::clamp(*count, 0, max_times);
    observers.clear();
    for (const Observation observation : landmark.observations) {
      observers.push_back(observation.keyframe);
      digest += expectations.digest_of(landmark.id.feature, observation);
    }
    std::ranges::sort(observers);
    const auto twice = std::ranges::adjacent_find(observers);
    if (twice != observers.end()) require(false, "two observations of one landmark", *twice);
  }
  return digest;
}

}  // namespace

FileBacking::FileBacking(std::weak_ptr<RowSource> source, std::filesystem::path file, Rigs rigs, const Camera& camera,
                         const KeypointOptions& pyramid)
    : source_(std::move(source)),
      file_(std::move(file)),
      rigs_(std::move(rigs)),
      camera_(camera),
      lens_(camera),
      pyramid_(pyramid) {}

void FileBacking::begin(Expectations expectations, Revision loaded) {
  expectations_ = std::move(expectations);
  loaded_ = loaded;
}

std::shared_ptr<RowSource> FileBacking::source() const {
  std::shared_ptr<RowSource> source = source_.lock();
  if (!source) throw Error("its file has been closed", Error::Kind::failed);
  return source;
}

std::string FileBacking::needed_row(Part part, KeyframeId id) const {
  std::optional<std::string> row = source()->row(part, static_cast<int>(id));
  if (!row) require(false, fmt::format("no row in '{}'", part_names[static_cast<int>(part)]), id);
  return std::move(*row);
}

std::shared_ptr<const Features> FileBacking::features(KeyframeId id) const {
  return naming_atlas("read", file_, [&]() -> std::shared_ptr<const Features> {
    const std::optional<std::string> row = source()->row(Part::features, static_cast<int>(id));
    if (!row) return nullptr;
    Observer observer;
    Features features = read_features_row(*row, observer);
    const auto counts = expectations_.feature_counts.find(id);
    if (counts != expectations_.feature_counts.end()) {  // Otherwise this run has made them.
      check_features(observer, features, id);
      require(counts->second == std::pair(features.points.size(), features.lines.size()),
              "other features than it has links", id);
      CameraChange(rig_with_id(rigs_, observer.rig).camera, camera_).apply(features, observer.scale_factor, pyramid_);
    }
    features.index(lens_);
    return std::make_shared<const Features>(std::move(features));
  });
}

Signature FileBacking::signature(KeyframeId id) const {
  Signature signature;
  naming_atlas("read", file_, [&] { from_bytes(needed_row(Part::signatures, id), signature.points, signature.lines); });
  return signature;
}

template <class Kind>
MappedLandmarks<Kind> FileBacking::read_group(KeyframeId origin) const {
  MappedLandmarks<Kind> landmarks = read_landmarks_row<Kind>(needed_row(part_of<Kind>, origin));
  for (MappedLandmark<Kind>& landmark : landmarks) landmark.id.origin = origin;
  const std::uint64_t digest = check_group(landmarks, origin, expectations_);

  const std::scoped_lock lock(expectations_mutex_);
  auto& groups = expectations_.groups[Kind{}];
  if (const auto expected = groups.find(origin); expected != groups.end()) {
    require(expected->second.count == landmarks.size() && expected->second.digest == digest,
            "landmarks with an impossible observation", origin);
    groups.erase(expected);
  }
  return landmarks;
}

MappedLandmarks<Points> FileBacking::landmarks(Points /*kind*/, KeyframeId origin, WithPatches patches) const {
  return naming_atlas("read", file_, [&] {
    MappedLandmarks<Points> points = read_group<Points>(origin);
    if (patches == WithPatches::yes) read_patches_row(needed_row(Part::patches, origin), points);
    return points;
  });
}

MappedLandmarks<Lines> FileBacking::landmarks(Lines /*kind*/, KeyframeId origin, WithPatches /*patches*/) const {
  return naming_atlas("read", file_, [&] { return read_group<Lines>(origin); });
}

}  // namespace plumbline::stored
