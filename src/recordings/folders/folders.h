// The layouts of folders of images. Each function returns none for a folder in another layout.
#pragma once

#include <optional>

#include "recordings/frame_list.h"
#include "recordings/open_input.h"
#include "recordings/rig_fit.h"

namespace plumbline {

// EuRoC and TUM-VI.
std::optional<FrameSource> open_euroc_folder(const Input& input, Warnings& warnings);

// KITTI odometry, and a drive of KITTI raw.
std::optional<FrameSource> open_kitti_folder(const Input& input, Warnings& warnings);

// TUM RGB-D and ICL-NUIM: rgb.txt and depth.txt, or an associations file.
std::optional<FrameSource> open_tum_folder(const Input& input, Warnings& warnings);
FrameSource open_associations(const Input& input, Warnings& warnings);

// Two sets of images and no lists: color and depth, left and right, ScanNet, 7-Scenes and Replica.
std::optional<FrameSource> open_plain_folder(const Input& input, Warnings& warnings);

// One camera's images, in the folder itself or in one with a usual name, such as rgb or left.
std::optional<FrameSource> open_image_folder(const Input& input, Warnings& warnings);

// In natural order. Throws if there is none.
std::vector<std::filesystem::path> images_in(const std::filesystem::path& folder);

std::vector<std::filesystem::path> those_present(std::vector<std::filesystem::path> files);

// The given files, or else those with the usual names in the folder, or else the published values of a benchmark.
CalibrationSources find_calibration(const std::filesystem::path& folder,
                                    const std::vector<std::filesystem::path>& given);

}  // namespace plumbline
