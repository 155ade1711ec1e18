// The formats of calibration files. Each reader takes all files of its format, and sets only what they say.
#pragma once

#include <vector>

#include "io/yaml_section.h"
#include "recordings/calibration.h"

namespace plumbline {

Section read_calibration_file(const std::filesystem::path& file);

// Throws an Error that says which file to give, if this one is a tool's report or the like.
void refuse_look_alike(const std::filesystem::path& file);

// The settings of ORB-SLAM2, ORB-SLAM3, PLVS and stella_vslam, Replica's cam_params.json, and our own calib.yaml.
bool is_settings_file(const Section& file);
void read_settings_files(const std::vector<Section>& files, const ImageHints& images, Calibration& calibration);

// Whether a key of such a file is read as part of the calibration, or means nothing once the images are decoded.
bool is_calibration_key(std::string_view key);

// Kalibr, and OpenVINS's variant.
bool is_camchain(const Section& file);
void read_camchains(const std::vector<Section>& files, const ImageHints& images, Calibration& calibration);

// EuRoC: one file for each camera, the left one's first.
bool is_sensor_yaml(const Section& file);
void read_sensor_yamls(const std::vector<Section>& files, const ImageHints& images, Calibration& calibration);

// VINS-Mono and VINS-Fusion: the settings, and the files of the cameras that they name.
bool is_vins_file(const Section& file);
void read_vins_files(const std::vector<Section>& files, const ImageHints& images, Calibration& calibration);

// The intrinsics and extrinsics of OpenCV's stereo sample.
bool is_opencv_stereo_file(const Section& file);
void read_opencv_stereo_files(const std::vector<Section>& files, const ImageHints& images, Calibration& calibration);

// A camera matrix and nothing else, as ScanNet has one for colour and one for depth.
bool is_bare_matrix(const Section& file);
void read_bare_matrices(const std::vector<Section>& files, const ImageHints& images, Calibration& calibration);

// ROS, and OpenCV's samples for one camera: a file for each camera, or an ost.txt with both.
bool is_camera_info_file(const Section& file);
void read_camera_info_files(const std::vector<Section>& files, const ImageHints& images, Calibration& calibration);

// The calib.txt of KITTI odometry, and the three files of KITTI raw.
bool is_kitti_calibration(const Section& file);
void read_kitti_calibrations(const std::vector<Section>& files, const ImageHints& images, Calibration& calibration);

bool is_open3d_intrinsics(const Section& file);
void read_open3d_intrinsics(const std::vector<Section>& files, const ImageHints& images, Calibration& calibration);

bool is_zed_configuration(const Section& file);
void read_zed_configurations(const std::vector<Section>& files, const ImageHints& images, Calibration& calibration);

}  // namespace plumbline
