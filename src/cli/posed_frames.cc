#include "cli/posed_frames.h"

#include "base/pixels.h"
#include "scan/colmap.h"
#include "scan/scanner.h"

namespace plumbline {
namespace {

// A frame is kept once the view of a surface at a typical depth has changed by this much.
constexpr double new_view_rad = 0.08;
constexpr double room_depth_m = 2;

}  // namespace

PosedFrames::PosedFrames(const Rig& rig, const Options& options)
    : options_(options), file_(AtlasFile::create({}, rig)) {
  if (!rig.mask.pixels.empty() || !rig.right_mask.pixels.empty()) depth_.emplace(rig);
}

void PosedFrames::add(const Frame& frame, const Pose& world_from_camera) {
  const SE3 camera_from_world = to_se3(world_from_camera).inverse();
  if (!shots_.empty() &&
      view_change_rad(camera_from_world, shots_.back().camera_from_world, room_depth_m) < new_view_rad)
    return;
  const KeyframeId id{static_cast<int>(shots_.size())};
  const Rig& rig = file_->rig();
  if (depth_) {
    file_->write_images(id, RgbdImage{to_colour(frame.image), (*depth_)(frame)});
  } else if (rig.right) {
    file_->write_images(id,
                        stored::StereoImages{to_colour(frame.image), to_gray(frame.image), to_gray(frame.right_image)});
  } else {
    file_->write_images(id, RgbdImage{to_colour(frame.image), to_depth(frame.depth, rig.depth_units_per_m)});
  }
  shots_.push_back({frame.time_ns, camera_from_world, {}, [file = file_.get(), id] { return file->read_images(id); }});
}

Scan PosedFrames::scan() const { return make_scan(shots_, file_->rig(), options_, std::nullopt, progress_); }

void PosedFrames::write_colmap(const std::filesystem::path& folder) const {
  write_colmap_model(folder, shots_, {}, file_->rig().camera, progress_);
}

}  // namespace plumbline
