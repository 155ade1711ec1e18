#include "plumbline/dense_mapper.h"

#include <fmt/format.h>

#include "base/pixels.h"
#include "base/timing.h"
#include "features/line_extractor.h"
#include "store/packed_keyframe.h"
#include "plumbline/error.h"
#include "segmentation/segmenter.h"
#include "stereo/dense_stereo.h"
#include "system/frame_check.h"
#include "system/pose_check.h"
#include "system/shared_map.h"

namespace plumbline {
namespace {

// Loose enough for a quaternion that was printed with two decimals.
constexpr double max_quaternion_error = 0.02;

void check_rotation(const Pose& pose) {
  const double length = Eigen::Vector4d(pose.rotation_xyzw.data()).norm();
  if (std::abs(length - 1) <= max_quaternion_error) return;
  throw Error(fmt::format("A camera pose's rotation_xyzw has length {:g}. Give a unit quaternion.", length));
}

// Without tracking, nothing else has looked for them.
std::vector<Segment2> detect_border_lines(const ImageView& image, const Lens& lens, const Options& options) {
  std::vector<Segment2> lines;
  if (!options.lines.enabled || options.segmentation.lines == BorderLines::off) return lines;
  const Pyramid pyramid(to_gray(image), std::min(options.lines.levels, options.keypoints.levels),
                        options.keypoints.scale_factor);
  for (const Keyline& line : extract_keylines(pyramid, lens, options.lines)) lines.push_back(line.pixels);
  return lines;
}

}  // namespace

struct DenseMapper::State {
  Rig rig;
  std::shared_ptr<SharedMap> map;  // Null for DenseMethod::none.
  std::optional<DenseStereo> stereo;
  int frames = 0;
  Durations durations;
  stored::ImageDecoder decoder;

  Lens lens;
  Options options;
  std::unique_ptr<Segmenter> segmenter;  // Null unless it is enabled.
  Durations segment_durations;
  struct Segmented {
    std::int64_t time_ns;
    DepthImage depth;
    CellLabels cells;
  };
  std::optional<Segmented> last;

  FrameCheck frame_check{rig};
  PoseCheck pose_check{rig.camera};

  // The lines are asked for only to segment.
  void fuse(RgbdImage images, const SE3& world_from_camera, int id, std::int64_t time_ns, const Stopwatch& stopwatch,
            const std::function<std::vector<Segment2>()>& lines) {
    const bool has_fitted = map->integrate(images, world_from_camera, [&] {
      durations.add(stopwatch.elapsed_ms());
      if (!segmenter) return;
      const Stopwatch segment_watch;
      CellLabels cells = segmenter->update({id, world_from_camera, &images.depth, lines()});
      map->merged_labels() = segmenter->merges();
      last = {time_ns, std::move(images.depth), std::move(cells)};
      segment_durations.add(segment_watch.elapsed_ms());
    });
    if (!has_fitted) last.reset();
  }
};

DenseMapper::DenseMapper(const Rig& rig, const Options& options) {
  rig.validate();
  options.validate();
  state_ = std::make_unique<State>(
      State{.rig = rig, .map = SharedMap::make(rig, options), .lens = Lens(rig.camera), .options = options});
  if (state_->map) state_->segmenter = make_segmenter(&state_->map->map(), rig.camera, options);
  if (rig.right) state_->stereo.emplace(rig);
}

DenseMapper::~DenseMapper() = default;
DenseMapper::DenseMapper(DenseMapper&&) noexcept = default;
DenseMapper& DenseMapper::operator=(DenseMapper&&) noexcept = default;

void DenseMapper::integrate(const Frame& frame, const Pose& world_from_camera) {
  const Stopwatch stopwatch;
  check_frame(frame, state_->rig);
  check_rotation(world_from_camera);
  if (state_->map) {
    DepthImage depth = state_->stereo ? state_->stereo->depth(to_gray(frame.image), to_gray(frame.right_image))
                                      : to_depth(frame.depth, state_->rig.depth_units_per_m);
    state_->frame_check.look_at_depth(frame);
    if (state_->pose_check.wants(world_from_camera)) state_->pose_check.add(depth, world_from_camera);
    state_->fuse({to_colour(frame.image), std::move(depth)}, to_se3(world_from_camera), state_->frames, frame.time_ns,
                 stopwatch, [&] { return detect_border_lines(frame.image, state_->lens, state_->options); });
  }
  ++state_->frames;
}

void DenseMapper::integrate_packed(std::string_view keyframe, const Pose& world_from_camera) {
  check_rotation(world_from_camera);
  const PackedKeyframe packed = PackedKeyframe::from_bytes(keyframe);
  if (packed.rig.camera != state_->rig.camera)
    throw Error("This keyframe is from another camera. Make the DenseMapper with rig_of_packed().");
  if (state_->map) {
    RgbdImage images = packed.decode_images(state_->decoder);
    state_->fuse(std::move(images), to_se3(world_from_camera) * packed.depth_from_colour.inverse(), packed.id,
                 packed.time_ns, Stopwatch(), [&] { return packed.lines; });
  }
  ++state_->frames;
}

Rig DenseMapper::rig_of_packed(std::string_view keyframe) { return PackedKeyframe::from_bytes(keyframe).rig; }

void DenseMapper::reset() {
  if (state_->map) state_->map->reset();
  state_->frames = 0;
  state_->durations = state_->segment_durations = {};
  state_->last.reset();
  state_->pose_check = PoseCheck(state_->rig.camera);
  if (state_->segmenter) state_->segmenter->reset();
}

Cloud DenseMapper::cloud() const {
  if (state_->segmenter) return state_->segmenter->cloud();
  return state_->map ? state_->map->cloud() : Cloud{};
}

DenseView DenseMapper::dense() const { return SharedMap::view_of(state_->map); }

std::vector<MapSegment> DenseMapper::segments() const {
  return state_->segmenter ? state_->segmenter->segments() : std::vector<MapSegment>();
}

Cloud DenseMapper::segment_points(Label id) const {
  return state_->segmenter ? state_->segmenter->segment_points(id) : Cloud{};
}

LabelImage DenseMapper::label_image() const {
  const std::optional<State::Segmented>& last = state_->last;
  return last ? state_->segmenter->to_image(last->cells, last->depth, last->time_ns) : LabelImage{};
}

// Every frame came with a pose and was fused, so each counts as tracked and as a keyframe.
Statistics DenseMapper::statistics() const {
  const int frames = state_->frames;
  std::vector<std::string> warnings = state_->frame_check.warnings();
  if (const PoseConvention* const convention = state_->pose_check.verdict()) {
    warnings.push_back(fmt::format(
        "the poses seem to {}, so the map is smeared. Give world_from_camera, with x right, y down and z forward",
        convention->finding));
  }
  if (state_->map) std::ranges::move(state_->map->warnings(), std::back_inserter(warnings));
  return {.frames = frames,
          .tracked = frames,
          .keyframes = frames,
          .maps = frames > 0 ? 1 : 0,
          .integrate = state_->durations.summary(),
          .segment = state_->segment_durations.summary(),
          .warnings = std::move(warnings)};
}

}  // namespace plumbline
