#include "plumbline/recording.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <set>

#include "base/timing.h"
#include "io/input_file.h"
#include "io/timestamp.h"
#include "plumbline/error.h"
#include "recordings/open_input.h"
#include "system/camera_feed.h"
#include "system/recording_prefetcher.h"

namespace plumbline {

struct Recording::State {
  FrameSource source;
  std::vector<std::size_t> kept;  // Indices into the source, one for each of times_ns.
  std::vector<std::int64_t> times_ns;
  Warnings opening_warnings;
  Warnings frame_warnings;
  bool decode_ahead = true;
  std::size_t next = 0;
  std::optional<std::int64_t> imu_until_ns;
  std::optional<OdometryLog> odometry;
  std::optional<std::int64_t> odometry_until_ns;
  std::size_t dropped = 0;
  std::optional<Prefetcher> prefetcher;  // These come after all that their threads read.
  std::optional<CameraFeed> feed;

  explicit State(const Input& input) {
    source = open_input(input, opening_warnings);
    kept.resize(source.times_ns.size());
    std::iota(kept.begin(), kept.end(), 0);
    list_times();
  }

  [[nodiscard]] Frame read(std::size_t index) const { return source.read(kept[index]); }

  void list_times() {
    times_ns.clear();
    for (const std::size_t index : kept) times_ns.push_back(source.times_ns[index]);
    next = times_ns.size();
  }

  // A frame also brings the samples of those that were passed over, and enough around it to interpolate, even if the
  // IMU's stamps prove to be as late as calibration can find.
  Frame with_imu(Frame frame) {
    constexpr std::int64_t lead_ns = 325'000'000, history_ns = 100'000'000;
    if (!source.rig.imu) return frame;
    const std::int64_t time_ns = frame.time_ns + to_nanoseconds(source.rig.imu->time_offset_s);
    frame.imu = source.read_imu(imu_until_ns.value_or(time_ns - history_ns), time_ns + lead_ns);
    imu_until_ns = time_ns + lead_ns;
    return frame;
  }

  // The same for the wheels. A slow log has to reach past the frame too.
  Frame with_odometry(Frame frame) {
    constexpr std::int64_t margin_ns = 2'500'000'000;
    if (!odometry) return frame;
    const auto samples =
        odometry->between(odometry_until_ns.value_or(frame.time_ns - margin_ns), frame.time_ns + margin_ns);
    frame.odometry.assign(samples.begin(), samples.end());
    odometry_until_ns = frame.time_ns + margin_ns;
    return frame;
  }

  void end_loop() {
    prefetcher.reset();
    feed.reset();
  }

  std::optional<Frame> next_frame() {
    if (feed) {
      std::optional<Frame> frame = feed->next();
      dropped = feed->dropped();
      for (std::string& jump : feed->take_warnings())
        frame_warnings.add_repeating("times the clock went back", std::move(jump));
      if (frame) return frame;
      frame_warnings.add("the camera stopped: " + feed->why_it_stopped());
    }
    while (next < times_ns.size()) {
      const std::size_t index = next++;
      try {
        return with_odometry(with_imu(prefetcher ? prefetcher->get(index) : read(index)));
      } catch (const Error& error) {
        frame_warnings.add_repeating("frames were skipped", std::string("skipped a frame: ") + error.what());
      }
    }
    end_loop();
    return std::nullopt;
  }
};

Recording Recording::open(const std::filesystem::path& input, const std::vector<std::filesystem::path>& calibration,
                          const std::vector<std::string>& topics) {
  return Recording(std::make_unique<State>(Input{input, calibration, topics}));
}

Recording Recording::open_mono(const std::filesystem::path& input,
                               const std::vector<std::filesystem::path>& calibration,
                               const std::vector<std::string>& topics) {
  return Recording(std::make_unique<State>(Input{input, calibration, topics, true}));
}

Recording::Recording(std::unique_ptr<State> state) : state_(std::move(state)) {}
Recording::~Recording() = default;
Recording::Recording(Recording&&) noexcept = default;
Recording& Recording::operator=(Recording&&) noexcept = default;

void Recording::use_odometry(const std::string& file_or_topic) {
  if (is_live())
    throw Error("--odometry is for recordings. A live robot gives its odometry through ROS or the library");
  if (state_->odometry) throw Error(fmt::format("this recording has the odometry {} already", state_->odometry->name));
  FrameSource& source = state_->source;
  Warnings& warnings = state_->opening_warnings;
  const bool is_topic = source.read_odometry && (!is_present(file_or_topic) || is_folder(file_or_topic));
  OdometryLog log =
      is_topic ? source.read_odometry(file_or_topic, warnings) : read_odometry_file(file_or_topic, warnings);
  Rig rig = source.rig;
  if (!rig.base) rig.base = log.base;
  if (!rig.base) {
    throw Error(
        fmt::format("the odometry {} needs the camera's place on the base. Add Base.T_b_c1 to the calibration{}",
                    log.name, is_topic ? ", since no static transform of the bag joins the two" : ""));
  }
  rig.validate();
  const std::int64_t first_ns = log.samples.front().time_ns, last_ns = log.samples.back().time_ns;
  if (first_ns > source.times_ns.back() || last_ns < source.times_ns.front()) {
    warnings.add(fmt::format(
        "the odometry is not used: {} runs from {} to {} s, and the frames from {} to {} s. Give both one clock",
        log.name, format_seconds(first_ns), format_seconds(last_ns), format_seconds(source.times_ns.front()),
        format_seconds(source.times_ns.back())));
  }
  const auto steps = static_cast<double>(log.samples.size() - 1);
  source.streams.push_back({"odometry: " + log.name, log.samples.size(),
                            steps > 0 ? steps / (to_seconds(last_ns) - to_seconds(first_ns)) : 0});
  source.rig = std::move(rig);
  state_->odometry = std::move(log);
}

const Rig& Recording::rig() const { return state_->source.rig; }
const std::vector<Recording::Stream>& Recording::streams() const { return state_->source.streams; }
bool Recording::is_live() const { return state_->source.capture != nullptr; }
std::size_t Recording::dropped() const { return state_->dropped; }
std::size_t Recording::size() const { return state_->times_ns.size(); }
const std::vector<std::int64_t>& Recording::times_ns() const { return state_->times_ns; }
void Recording::set_decode_ahead(bool enabled) { state_->decode_ahead = enabled; }

std::vector<std::string> Recording::warnings() const {
  std::vector<std::string> all = state_->opening_warnings.messages();
  std::ranges::move(state_->frame_warnings.messages(), std::back_inserter(all));
  return all;
}

void Recording::keep_only(std::span<const std::int64_t> times_ns) {
  const std::set<std::int64_t> kept(times_ns.begin(), times_ns.end());
  state_->end_loop();
  if (!is_live()) state_->frame_warnings = {};
  std::erase_if(state_->kept, [&](std::size_t index) { return !kept.contains(state_->source.times_ns[index]); });
  state_->list_times();
}

void Recording::keep_between(double start_s, std::optional<double> end_s) {
  if (is_live()) throw Error("a live camera has no start or end to choose. --start and --end are for recordings");
  const std::vector<std::int64_t>& all_ns = state_->source.times_ns;
  std::vector<std::int64_t> kept_ns;
  std::ranges::copy_if(times_ns(), std::back_inserter(kept_ns), [&](std::int64_t time_ns) {
    const double seconds = static_cast<double>(time_ns - all_ns.front()) / 1e9;
    return seconds >= start_s && seconds < end_s.value_or(INFINITY);
  });
  if (kept_ns.empty() || start_s < 0) {
    throw Error(fmt::format("the input has no part from {:g} s {}: its frames run from 0 to {:.3f} s", start_s,
                            end_s ? fmt::format("to {:g} s", *end_s) : "on",
                            to_seconds(all_ns.back() - all_ns.front())));
  }
  keep_only(kept_ns);
}

std::size_t Recording::skip_to(std::int64_t time_ns) {
  const std::size_t before = state_->next;
  while (state_->next < size() && state_->times_ns[state_->next] < time_ns) ++state_->next;
  return state_->next - before;
}

Recording::Iterator Recording::begin() {
  state_->end_loop();
  state_->next = 0;
  state_->imu_until_ns.reset();
  state_->odometry_until_ns.reset();
  state_->frame_warnings = {};
  if (is_live()) {
    state_->feed.emplace(state_->source.capture);
  } else if (state_->decode_ahead) {
    state_->prefetcher.emplace(size(), [state = state_.get()](std::size_t index) { return state->read(index); });
  }
  return ++Iterator(state_.get());
}

Recording::Iterator& Recording::Iterator::operator++() {
  frame_ = state_->next_frame();
  return *this;
}

}  // namespace plumbline
