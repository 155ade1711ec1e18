#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <iterator>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "plumbline/frame.h"
#include "plumbline/rig.h"

namespace plumbline {

/// Frames on disk or from a live camera, read in order of time by a range-based for loop. A frame that is missing or
/// corrupt is passed over with a warning. Use one object from one thread at a time.
class Recording {
 public:
  class Iterator;

  /// A list of images, a topic or an IMU log.
  struct Stream {
    std::string name;
    std::size_t count = 0;
    double rate_hz = 0;
  };

  /// Opens a dataset folder, an associations file, a ROS 1 or ROS 2 bag, an MCAP or .oni file, a video, or
  /// a live camera: "camera:openni2" or "camera:/dev/video0". Calibration files replace or add to what the input holds.
  /// `topics` says which of a bag's to use where that is ambiguous; of two cameras, the left one's comes first.
  static Recording open(const std::filesystem::path& input, const std::vector<std::filesystem::path>& calibration = {},
                        const std::vector<std::string>& topics = {});
  /// The same, with the colour or left camera alone. open() does that too where the input has no more.
  static Recording open_mono(const std::filesystem::path& input,
                             const std::vector<std::filesystem::path>& calibration = {},
                             const std::vector<std::string>& topics = {});

  ~Recording();
  Recording(Recording&&) noexcept;
  Recording& operator=(Recording&&) noexcept;

  /// Frames bring a wheeled robot's odometry from now on: a file of TUM rows, or a bag's topic of nav_msgs/Odometry.
  /// Throws if neither the calibration nor the bag's static transforms give the rig a base.
  void use_odometry(const std::string& file_or_topic);

  [[nodiscard]] const Rig& rig() const;

  /// Those that are read: colour and depth, left and right, or one camera, then any IMU and odometry.
  [[nodiscard]] const std::vector<Stream>& streams() const;

  /// A live camera lists no frames, and a loop over it ends with a warning when it is unplugged. It holds a few frames
  /// for a loop that is busy, and then drops the oldest.
  [[nodiscard]] bool is_live() const;
  [[nodiscard]] std::size_t dropped() const;

  /// The frames that are listed, readable or not.
  [[nodiscard]] std::size_t size() const;
  [[nodiscard]] const std::vector<std::int64_t>& times_ns() const;

  /// What was wrong with the lists and the calibration, and with the frames of the latest loop.
  [[nodiscard]] std::vector<std::string> warnings() const;

  /// Whether the loops that follow decode a few frames ahead on a thread of their own, as they do by default.
  void set_decode_ahead(bool enabled);

  /// Leaves out all frames but those at exactly these times. Ends a loop that is under way, and forgets what it
  /// skipped.
  void keep_only(std::span<const std::int64_t> times_ns);

  /// The same for the frames from one time up to another, in seconds from the input's first. Throws if there is none.
  void keep_between(double start_s, std::optional<double> end_s = {});

  /// Inside a loop: passes over the frames before this time without decoding them, and returns their number.
  std::size_t skip_to(std::int64_t time_ns);

  /// Starts from the first frame. A copy of a frame keeps its pixels alive.
  Iterator begin();
  [[nodiscard]] std::default_sentinel_t end() const { return {}; }

 private:
  struct State;
  explicit Recording(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

class Recording::Iterator {
 public:
  using value_type = Frame;
  using difference_type = std::ptrdiff_t;

  const Frame& operator*() const { return *frame_; }
  const Frame* operator->() const { return &*frame_; }
  Iterator& operator++();
  void operator++(int) { ++*this; }
  bool operator==(std::default_sentinel_t) const { return !frame_; }

 private:
  friend class Recording;
  explicit Iterator(State* state) : state_(state) {}

  State* state_;
  std::optional<Frame> frame_;
};

}  // namespace plumbline
