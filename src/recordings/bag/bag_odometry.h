#pragma once

#include "geometry/se3.h"
#include "recordings/bag/bag_index.h"
#include "recordings/frame_source.h"

namespace plumbline {

// Lets the source read any of the bag's topics of nav_msgs/Odometry, with the base where the static transforms put it.
void offer_odometry(const BagIndex& index, const std::string& camera_frame, const SE3& frame_from_camera,
                    const CaptureClock& clock, FrameSource& source);

}  // namespace plumbline
