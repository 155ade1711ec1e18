// The video of one camera, or of two with the left picture beside the right, as most USB stereo cameras send it.
#pragma once

#include "recordings/open_input.h"

namespace plumbline {

// By a file's first bytes: MP4 and QuickTime, Matroska and WebM, or AVI.
bool is_video_file(std::string_view head);

FrameSource open_video_file(const Input& input, Warnings& warnings);

}  // namespace plumbline
