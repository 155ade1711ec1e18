#include "upkeep/bookmark.h"

#include <fmt/ranges.h>

#include <fstream>
#include <locale>

#include "base/timing.h"
#include "io/atomic_file.h"
#include "io/input_file.h"
#include "plumbline/error.h"
#include "upkeep/contents.h"

namespace plumbline {
namespace {

constexpr std::string_view bookmark_header =
    "# Where plumbline last saw the camera: keyframe, its time in ns, keyframe_from_camera as x y z qx qy qz qw\n";

constexpr double bookmark_interval_s = 0.5;
constexpr double least_bookmark_change_rad = 0.01;  // Of the view. A robot at rest does not wear its disk.

}  // namespace

Bookmark::Bookmark(std::filesystem::path file) : file_(std::move(file)) {
  std::error_code error;
  if (is_present(file_) && (!is_regular_file(file_, error) || file_size(file_, error) > 0)) {
    std::ifstream text;
    text.imbue(std::locale::classic());
    if (is_regular_file(file_, error)) text.open(file_, std::ios::binary);
    std::string header(bookmark_header.size(), '\0');
    int keyframe = 0;
    std::int64_t time_ns = 0;
    Pose pose;
    text.read(header.data(), std::ssize(header)) >> keyframe >> time_ns;
    for (double& value : pose.translation) text >> value;
    for (double& value : pose.rotation_xyzw) text >> value;
    if (!text || header != bookmark_header) {
      throw Error(
          fmt::format("cannot resume from {}: it is not a pose that a run has left. Remove it, or name a new file",
                      file_.string()));
    }
    mark_ = {{KeyframeId{keyframe}, checked_pose(pose, "the pose in " + file_.string()).inverse()}, time_ns};
  }
  create_folder(folder_of(file_));
  AtomicFile(file_).write("");
}

std::optional<AnchoredPose> Bookmark::find_in(const Atlas& atlas) {
  if (!mark_ || atlas.keyframes.empty()) return std::nullopt;
  const Keyframe* const keyframe = atlas.keyframes.find(mark_->pose.anchor);
  if (keyframe != nullptr ? keyframe->time_ns == mark_->anchor_time_ns
                          : atlas.removed_keyframes.contains(mark_->pose.anchor))
    return atlas.resolve(mark_->pose);
  warnings_.push_back(fmt::format(
      "the pose in {} was not used: it lies in another atlas than the loaded one. The camera was looked for everywhere",
      file_.string()));
  mark_.reset();
  return std::nullopt;
}

bool Bookmark::is_due() const {
  return latest_ && (!written_ns_ || to_seconds(latest_->time_ns - *written_ns_) >= bookmark_interval_s);
}

void Bookmark::write(const Atlas& atlas) {
  if (!latest_) return;
  written_ns_ = latest_->time_ns;
  const AnchoredPose pose = atlas.resolve(latest_->pose);
  const Keyframe& anchor = atlas.keyframes[pose.anchor];
  if (mark_ && mark_->pose.anchor == anchor.id && mark_->anchor_time_ns == anchor.time_ns &&
      view_change_rad(mark_->pose.camera_from_anchor, pose.camera_from_anchor, anchor.features.scene_depth_m()) <
          least_bookmark_change_rad)
    return;
  const auto [translation, rotation] = to_pose(pose.camera_from_anchor.inverse());
  try {
    write_file(file_, fmt::format("{}{} {} {:.6f} {:.9f}\n", bookmark_header, static_cast<int>(anchor.id),
                                  anchor.time_ns, fmt::join(translation, " "), fmt::join(rotation, " ")));
    mark_ = {pose, anchor.time_ns};
  } catch (const Error& error) {
    if (!std::exchange(has_failed_, true))
      warnings_.push_back(fmt::format("the next run may not find where this one stopped: {}", error.what()));
  }
}

}  // namespace plumbline
