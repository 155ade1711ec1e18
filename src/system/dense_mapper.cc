#include "plumbline/dense_mapper.h"

#include <fmt/format.h>

#include "base/pixels.h"
#include "dense/paging/scratch_file.h"
#include "features/line_extractor.h"
#include "plumbline/error.h"
#include "store/packed_keyframe.h"
#include "system/dense_driver.h"
#include "system/frame_check.h"
#include "system/masked_depth.h"
#include "system/pose_check.h"
#include "upkeep/contents.h"

namespace plumbline {
namespace {

void check_rigid(const Pose& pose) { checked_pose(pose, "a camera"); }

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
  State(const Rig& given_rig, const Options& given_options) : rig(given_rig), options(given_options) {}

  Rig rig;
  Options options;
  Lens lens{rig.camera};
  MaskedDepth depth_of{rig};
  stored::ImageDecoder decoder;
  int frames = 0;
  FrameCheck frame_check{rig};
  PoseCheck pose_check{rig.camera};

  struct Kept {
    ScratchFile::Record bytes;
    SE3 colour_from_depth;
    std::vector<Segment2> lines;
  };
  ScratchFile kept_file;
  std::map<int, Kept> kept;
  DenseDriver driver{rig, options, [this](int id) {
                       return PackedKeyframe::from_bytes(kept_file.get(kept.at(id).bytes)).decode_images(decoder);
                     }};

  struct Segmented {
    std::int64_t time_ns;
    DepthImage depth;
    CellLabels cells;
  };
  std::optional<Segmented> last;

  void fuse(const DenseKeyframe& frame, RgbdImage images, std::int64_t time_ns) {
    std::optional<CellLabels> cells = driver.fuse(frame, images);
    driver.extend_trail(frame.world_from_camera);
    last.reset();
    if (cells) last = {time_ns, std::move(images.depth), std::move(*cells)};
  }

  [[nodiscard]] PackedKeyframe unpack(std::string_view keyframe, const Pose& world_from_camera) const {
    check_rigid(world_from_camera);
    PackedKeyframe packed = PackedKeyframe::from_bytes(keyframe);
    if (packed.rig.camera != rig.camera)
      throw Error("This keyframe is from another camera. Make the DenseMapper with rig_of_packed().");
    return packed;
  }

  [[nodiscard]] DenseKeyframe placed(int id, const Pose& world_from_camera) const {
    return {id, to_se3(world_from_camera) * kept.at(id).colour_from_depth, kept.at(id).lines};
  }

  void forget(int id) {
    driver.remove(id);
    if (auto gone = kept.extract(id)) kept_file.discard(gone.mapped().bytes);
  }
};

DenseMapper::DenseMapper(const Rig& rig, const Options& options) {
  rig.validate();
  options.validate();
  state_ = std::make_unique<State>(rig, options);
}

DenseMapper::~DenseMapper() = default;
DenseMapper::DenseMapper(DenseMapper&&) noexcept = default;
DenseMapper& DenseMapper::operator=(DenseMapper&&) noexcept = default;

void DenseMapper::integrate(const Frame& frame, const Pose& world_from_camera) {
  check_frame(frame, state_->rig);
  check_rigid(world_from_camera);
  if (state_->driver.has_map()) {
    DepthImage depth = state_->depth_of(frame);
    state_->frame_check.look_at_depth(frame);
    if (state_->pose_check.wants(world_from_camera)) state_->pose_check.add(depth, world_from_camera);
    DenseKeyframe placed{state_->frames, to_se3(world_from_camera)};
    if (state_->driver.is_segmented()) placed.lines = detect_border_lines(frame.image, state_->lens, state_->options);
    state_->fuse(placed, {to_colour(frame.image), std::move(depth)}, frame.time_ns);
  }
  ++state_->frames;
}

void DenseMapper::integrate_packed(std::string_view keyframe, const Pose& world_from_camera) {
  const PackedKeyframe packed = state_->unpack(keyframe, world_from_camera);
  if (state_->driver.has_map()) {
    state_->fuse({packed.id, to_se3(world_from_camera) * packed.depth_from_colour.inverse(), packed.lines},
                 packed.decode_images(state_->decoder), packed.time_ns);
  }
  ++state_->frames;
}

void DenseMapper::add_packed(std::string_view keyframe, const Pose& world_from_camera) {
  PackedKeyframe packed = state_->unpack(keyframe, world_from_camera);
  if (state_->kept.contains(packed.id)) throw Error(fmt::format("Keyframe {} has been added before.", packed.id));
  if (!state_->driver.is_segmented()) packed.lines = {};
  state_->kept[packed.id] = {state_->kept_file.put(keyframe), packed.depth_from_colour.inverse(), packed.lines};
  try {
    state_->driver.add(state_->placed(packed.id, world_from_camera));
    state_->driver.flush();
    state_->driver.extend_trail(to_se3(world_from_camera));
  } catch (const Error&) {
    state_->forget(packed.id);
    throw;
  }
  ++state_->frames;
}

void DenseMapper::move_keyframes(const std::map<int, Pose>& world_from_camera) {
  std::vector<DenseKeyframe> placed;
  std::vector<int> dropped;
  for (const auto& [id, kept] : state_->kept) {
    const auto pose = world_from_camera.find(id);
    if (pose == world_from_camera.end()) {
      dropped.push_back(id);
      continue;
    }
    check_rigid(pose->second);
    placed.push_back(state_->placed(id, pose->second));
  }
  for (const int id : dropped) state_->forget(id);
  const Vector3 here = placed.empty() ? Vector3::Zero() : placed.back().world_from_camera.translation;
  Trail trail;
  for (const DenseKeyframe& keyframe : placed) trail.add(keyframe.world_from_camera);
  state_->driver.correct(std::move(placed), here);
  state_->driver.set_trail(std::move(trail));
  state_->driver.repair_some(here);
}

void DenseMapper::finish() { state_->driver.make_exact(); }

Rig DenseMapper::rig_of_packed(std::string_view keyframe) { return PackedKeyframe::from_bytes(keyframe).rig; }

void DenseMapper::reset() {
  state_->driver.reset();
  while (!state_->kept.empty()) state_->forget(state_->kept.begin()->first);
  state_->frames = 0;
  state_->last.reset();
  state_->pose_check = PoseCheck(state_->rig.camera);
}

Cloud DenseMapper::cloud() const { return state_->driver.cloud(); }

DenseView DenseMapper::dense() const { return state_->driver.view(); }

std::vector<MapSegment> DenseMapper::segments() const { return state_->driver.segments(); }

Cloud DenseMapper::segment_points(Label id) const { return state_->driver.segment_points(id); }

LabelImage DenseMapper::label_image() const {
  const std::optional<State::Segmented>& last = state_->last;
  return last ? state_->driver.label_image(last->cells, last->depth, last->time_ns) : LabelImage{};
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
  Statistics statistics{.frames = frames,
                        .tracked = frames,
                        .keyframes = frames,
                        .maps = frames > 0 ? 1 : 0,
                        .warnings = std::move(warnings)};
  state_->driver.report(statistics);
  return statistics;
}

}  // namespace plumbline
