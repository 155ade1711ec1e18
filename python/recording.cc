#include "binding.h"
#include "recordings/capture_clock.h"

namespace plumbline {
namespace {

using OpenRecording = Guarded<Recording>;

struct FrameIterator {
  OpenRecording* recording;
  std::optional<Recording::Iterator> at;
  bool has_ended = false;

  Frame next() {
    std::optional<Frame> frame = recording->use([&](Recording& frames) -> std::optional<Frame> {
      if (has_ended) return std::nullopt;
      at = at ? ++*at : frames.begin();
      has_ended = *at == frames.end();
      return has_ended ? std::nullopt : std::optional(**at);
    });
    if (!frame) throw nb::stop_iteration();
    return std::move(*frame);
  }
};

}  // namespace

void bind_recording(nb::module_& module) {
  using Path = std::filesystem::path;
  nb::class_<LiveClock>(module, "LiveClock", "Keeps a camera's times rising when its clock wraps or is set back.")
      .def(nb::init<>())
      .def("admit", &LiveClock::admit, "stamp_ns"_a, "Whether to use the frame with this stamp.")
      .def_prop_ro("shift_ns", &LiveClock::shift_ns, "To be added to the stamps of that frame and of its IMU samples.")
      .def("take_warning", &LiveClock::take_warning, "Once after each jump.");
  nb::class_<OpenRecording> recording(module, "Recording",
                                      "Frames on disk or from a camera. A loop passes over those that are corrupt.");
  nb::class_<Recording::Stream>(recording, "Stream", "A list of images, a topic or an IMU log.")
      .def_prop_ro("name", [](const Recording::Stream& self) { return to_text(self.name); })
      .def_ro("count", &Recording::Stream::count)
      .def_ro("rate_hz", &Recording::Stream::rate_hz);
  nb::class_<FrameIterator>(recording, "Iterator")
      .def(
          "__iter__", [](FrameIterator& self) -> FrameIterator& { return self; }, nb::rv_policy::reference)
      .def("__next__", &FrameIterator::next);

  recording
      .def_static(
          "open",
          [](const Path& input, const std::vector<Path>& calibration, const std::vector<std::string>& topics,
             bool mono) {
            return new OpenRecording(
                [&] { return (mono ? Recording::open_mono : Recording::open)(input, calibration, topics); });
          },
          "input"_a, "calibration"_a = nb::tuple(), "topics"_a = nb::tuple(), nb::kw_only(), "mono"_a = false,
          "Opens whatever `plumbline run` takes. With `mono`, only its colour or left camera.")
      .def(
          "__iter__", [](OpenRecording& self) { return FrameIterator{&self}; }, nb::keep_alive<0, 1>(),
          "Starts from the first frame. One loop at a time.")
      .def("__len__", guarded(&Recording::size))
      .def_prop_ro("rig", guarded(&Recording::rig), nb::rv_policy::move, "A copy.")
      .def_prop_ro("streams", guarded(&Recording::streams), nb::rv_policy::move)
      .def_prop_ro("times_ns", guarded(&Recording::times_ns), "Of the frames that are listed, readable or not.")
      .def_prop_ro("is_live", guarded(&Recording::is_live))
      .def_prop_ro("dropped", guarded(&Recording::dropped), "By a live camera, while the loop was busy.")
      .def_prop_ro("warnings",
                   [](OpenRecording& self) {
                     return to_texts(self.use([](const Recording& frames) { return frames.warnings(); }));
                   })
      .def(
          "use_odometry",
          [](OpenRecording& self, const Path& file_or_topic) {
            self.use([&](Recording& frames) { frames.use_odometry(file_or_topic); });
          },
          "file_or_topic"_a, "Frames bring this odometry from now on. A bag's transforms may give the rig its base.")
      .def(
          "keep_only",
          [](OpenRecording& self, const std::vector<std::int64_t>& times_ns) {
            self.use([&](Recording& frames) { frames.keep_only(times_ns); });
          },
          "times_ns"_a, "Leaves out all frames but those at exactly these times.")
      .def("keep_between", guarded(&Recording::keep_between), "start_s"_a, "end_s"_a = nb::none(),
           "The same for a part, in seconds from the input's first frame.")
      .def("skip_to", guarded(&Recording::skip_to), "time_ns"_a,
           "Inside a loop: passes over the frames before this time, and returns their number.");
}

}  // namespace plumbline
