#include "recordings/bag/bag_odometry.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <ranges>

#include "plumbline/error.h"

namespace plumbline {
namespace {

OdometryLog in_order_of_time(OdometryLog log, CaptureClock clock, Warnings& warnings) {
  std::vector<std::int64_t> times_ns(log.samples.size());
  std::ranges::transform(log.samples, times_ns.begin(), &OdometrySample::time_ns);
  clock.mend(times_ns, log.name, warnings);
  for (std::size_t i = 0; i < times_ns.size(); ++i) log.samples[i].time_ns = times_ns[i];
  keep_in_order(log.samples, order_by_time(times_ns, [](std::size_t, std::size_t) {}));
  return log;
}

}  // namespace

void offer_odometry(const BagIndex& index, const std::string& camera_frame, const SE3& frame_from_camera,
                    const CaptureClock& clock, FrameSource& source) {
  std::map<std::string, OdometryLog> logs;
  for (const auto& [name, topic] : index.topics) {
    if (topic.odometry.empty()) continue;
    OdometryLog& log = logs[name] = {name, topic.odometry};
    if (const std::optional<Pose> base_from_frame = index.transforms.find(topic.frame, camera_frame))
      log.base = Base{to_pose(to_se3(*base_from_frame) * frame_from_camera)};
  }
  source.read_odometry = [logs = std::move(logs), clock](const std::string& topic, Warnings& warnings) {
    for (const std::string& name : {topic, '/' + topic}) {
      if (logs.contains(name)) return in_order_of_time(logs.at(name), clock, warnings);
    }
    throw Error(
        fmt::format("the odometry {} is neither a file nor one of the bag's topics of nav_msgs/Odometry. {}", topic,
                    logs.empty() ? "It has none" : fmt::format("It has {}", fmt::join(std::views::keys(logs), ", "))));
  };
}

}  // namespace plumbline
