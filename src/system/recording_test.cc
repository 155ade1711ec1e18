#include "plumbline/recording.h"

#include <fmt/format.h>

#include "io/image_file.h"
#include "io/scratch_folder.h"
#include "recordings/calibration.h"
#include "system/camera_feed.h"

namespace plumbline {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

constexpr std::int64_t second = 1'000'000'000;

// Ten frames. Frame i is taken at i seconds, and its depth is 1000 + i. The parameter is whether to decode ahead.
class RecordingTest : public ScratchFolder, public testing::WithParamInterface<bool> {
 protected:
  static Recording open() {
    std::string list;
    write_png(folder() / "colour.png", ColourImage(32, 24));
    for (int i = 0; i < 10; ++i) {
      write_png(folder() / fmt::format("{}.png", i), Image<std::uint16_t>(32, 24, 1000 + i));
      list += fmt::format("{0}.01 {0}.png {0} colour.png\n", i);
    }
    save("associations.txt", list);
    write_calibration(folder() / "calib.yaml", {{32, 24, 30, 30, 16, 12}}, 1);
    Recording recording = Recording::open(folder());
    recording.set_decode_ahead(GetParam());
    return recording;
  }

  static int index_of(const Frame& frame) {
    const int index = *static_cast<const std::uint16_t*>(frame.depth.data) - 1000;
    EXPECT_EQ(frame.time_ns, index * second);
    EXPECT_EQ(frame.depth_time_ns, index * second + second / 100);
    return index;
  }

  // Keeps all frames before it looks at any.
  static std::vector<int> read_all(Recording& recording) {
    std::vector<Frame> frames;
    for (const Frame& frame : recording) frames.push_back(frame);
    std::vector<int> indices(frames.size());
    std::ranges::transform(frames, indices.begin(), index_of);
    return indices;
  }
};

TEST_P(RecordingTest, PassesOverBadFramesWithAWarning) {
  Recording recording = open();
  std::filesystem::remove(folder() / "0.png");
  save("4.png", "garbage");
  write_png(folder() / "9.png", Image<std::uint16_t>(16, 16));
  EXPECT_THAT(read_all(recording), ElementsAre(1, 2, 3, 5, 6, 7, 8));
  EXPECT_THAT(recording.warnings(), ElementsAre(HasSubstr("0.png"), HasSubstr("4.png"), HasSubstr("9.png is 16x16")));
}

TEST_P(RecordingTest, SkipsWithoutComplainingOfTheSkipped) {
  Recording recording = open();
  save("3.png", "garbage");
  std::vector<int> seen;
  for (const Frame& frame : recording) {
    seen.push_back(index_of(frame));
    EXPECT_EQ(recording.skip_to(8 * second), seen.size() == 1 ? 7 : 0);
  }
  EXPECT_THAT(seen, ElementsAre(0, 8, 9));
  EXPECT_THAT(recording.warnings(), ElementsAre());
}

TEST_P(RecordingTest, StartsAgainAfterALoopWasLeft) {
  Recording recording = open();
  EXPECT_EQ(index_of(*++recording.begin()), 1);
  recording.keep_only(std::array{7 * second, 0 * second, 99 * second});
  EXPECT_THAT(read_all(recording), ElementsAre(0, 7));
  EXPECT_EQ(index_of(*recording.begin()), 0);
}

TEST(CameraFeed, KeepsTheNewestFramesAndCountsTheRest) {
  std::int64_t count = 0;
  CameraFeed feed([&]() -> std::optional<Frame> {
    if (++count > 10) throw Error("unplugged");
    if (count == 4) return std::nullopt;
    return Frame{.time_ns = count == 9 ? 2 : count};
  });
  while (feed.why_it_stopped().empty()) std::this_thread::yield();
  std::vector<std::int64_t> times_ns;
  while (const std::optional<Frame> frame = feed.next()) times_ns.push_back(frame->time_ns);
  EXPECT_THAT(times_ns, ElementsAre(7, 8, 10));
  EXPECT_EQ(feed.dropped(), 7);
  EXPECT_EQ(feed.why_it_stopped(), "unplugged");
}

TEST(CameraFeed, GoesOnWhenTheClockWraps) {
  std::int64_t count = 0;
  CameraFeed feed([&]() -> std::optional<Frame> {
    if (++count > 20) throw Error("unplugged");
    return Frame{.time_ns = 10 * (count % 8), .depth_time_ns = 10 * (count % 8) + 1};
  });
  while (feed.why_it_stopped().empty()) std::this_thread::yield();
  std::vector<std::int64_t> times_ns;
  while (const std::optional<Frame> frame = feed.next())
    times_ns.insert(times_ns.end(), {frame->time_ns, *frame->depth_time_ns});
  EXPECT_THAT(times_ns, ElementsAre(180, 181, 190, 191, 200, 201));
  EXPECT_THAT(feed.take_warnings(), ElementsAre(HasSubstr("clock goes back"), HasSubstr("clock goes back")));
}

INSTANTIATE_TEST_SUITE_P(InlineAndAhead, RecordingTest, testing::Bool());

}  // namespace
}  // namespace plumbline
