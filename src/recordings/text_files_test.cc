// Timestamps, image lists, trajectories, calibrations and configs: all that passes through read_text.
#include <random>

#include "io/input_file.h"
#include "io/scratch_folder.h"
#include "io/text_fields.h"
#include "io/timestamp.h"
#include "plumbline/options.h"
#include "recordings/calibration.h"
#include "recordings/frame_list.h"
#include "recordings/imu_log.h"
#include "recordings/trajectory_file.h"

namespace plumbline {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

constexpr std::int64_t ms = 1'000'000;

std::vector<std::int64_t> read_stamps(const std::vector<std::string>& texts) {
  std::vector<RawStamp> stamps(texts.size());
  std::ranges::transform(texts, stamps.begin(), [](const std::string& text) { return parse_stamp(text).value(); });
  const TimeUnit unit = recognise_unit(stamps);
  std::vector<std::int64_t> times(texts.size());
  std::ranges::transform(stamps, times.begin(), [&](RawStamp stamp) { return to_nanoseconds(stamp, unit).value(); });
  return times;
}

TEST(Timestamp, SurvivesWritingAndReadingToTheNanosecond) {
  std::mt19937_64 random(1);
  for (int i = 0; i < 1000; ++i) {
    const std::int64_t time_ns = static_cast<std::int64_t>(random()) >> (2 + i % 60);
    EXPECT_THAT(read_stamps({format_seconds(time_ns)}), ElementsAre(time_ns));
  }
}

TEST(Timestamp, RecognisesCalendarTimesInEveryUnit) {
  for (const char* text :
       {"1403636579.763555584", "1403636579763.555584", "1403636579763555,584", "1403636579763555584",
        "1.403636579763555584e+09", "+1.403636579763555584E18", "1403636579.7635555838"}) {
    EXPECT_THAT(read_stamps({text}), ElementsAre(1403636579763555584)) << text;
  }
}

TEST(Timestamp, RecognisesOtherUnitsByTheirSteps) {
  EXPECT_THAT(read_stamps({"0", "1", "2"}), ElementsAre(0, 1000 * ms, 2000 * ms));
  EXPECT_THAT(read_stamps({"1.5", "31.5"}), ElementsAre(1500 * ms, 31500 * ms));
  EXPECT_THAT(read_stamps({"0", "33", "66"}), ElementsAre(0, 33 * ms, 66 * ms));
  EXPECT_THAT(read_stamps({"1500000000", "1500033000"}), ElementsAre(1500000 * ms, 1500033 * ms));
  EXPECT_THAT(read_stamps({"1500000000000", "1500033000000"}), ElementsAre(1500000 * ms, 1500033 * ms));
}

TEST(Timestamp, RefusesWhatIsNotOneNumber) {
  for (const char* text : {"", "nan", "inf", "1e400", "1.2.3", "1,", "0x10", "12:30", "1 2"}) {
    EXPECT_FALSE(parse_stamp(text).has_value()) << text;
  }
}

using TextFile = ScratchFolder;

FileList list_in(const std::filesystem::path& file, Warnings& warnings) {
  CaptureClock clock;
  return read_image_list(file, clock, warnings);
}

std::string utf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit >> 8 : unit);
    bytes += static_cast<char>(big_endian ? unit : unit >> 8);
  }
  return bytes;
}

TEST_F(TextFile, ImageListIsTheSameHoweverItWasSaved) {
  create_folder(folder() / "é 1");
  const std::array files = {save("é 1/a.png", ""), save("é 1/b.png", "")};
  for (const std::string& text : std::vector<std::string>{
           "1.5 é 1/a.png\n1.6 é 1/b.png",
           "\uFEFF1.5\té 1\\a.png\r\n\r\n1.6\té 1\\b.png \r\n",
           "My run\rtime,file\r1.6,é 1/b.png\r1.5, é 1/a.png,\r,,\r",
           "time;file\n1,5;é 1/a.png\n# a note\n1,6;\"é 1/b.png\"\n",
           "\"1,5\",\"é 1/a.png\"\n1,6 é 1/b.png # a note\n",
           "1.5 \xE9 1/a.png\n1.6 \xE9 1/b.png\n",
           utf16(u"\uFEFF1.5 é 1/a.png\r\n1.6 é 1/b.png\r\n", false),
           utf16(u"1.5 é 1/a.png\n1.6 é 1/b.png\n", true),
       }) {
    SCOPED_TRACE(text);
    Warnings warnings;
    const FileList list = list_in(save("rgb.txt", text), warnings);
    ASSERT_EQ(list.times_ns.size(), 2);
    for (int i = 0; i < 2; ++i) {
      EXPECT_EQ(list.times_ns[i], (1500 + 100 * i) * ms);
      EXPECT_EQ(list.file(i), files[i]);
    }
    EXPECT_THAT(warnings.messages(), IsEmpty());
  }
}

TEST_F(TextFile, BadRowsAreSkippedAndCounted) {
  Warnings warnings;
  EXPECT_EQ(list_in(save("rgb.txt", "1 a\n1 b\n2\nx y\n3 c\n"), warnings).times_ns.size(), 2);
  list_in(save("rgb.txt", "1 a\n?\n!\n"), warnings);
  EXPECT_THAT(warnings.messages(),
              ElementsAre(HasSubstr("rgb.txt:3"), HasSubstr("rgb.txt:4"),
                          HasSubstr("rgb.txt:2: the timestamp repeats that of line 1"), HasSubstr("in all, 5 rows")));
  EXPECT_THAT([&] { list_in(save("rgb.txt", "# nothing\n"), warnings); }, fails_with("has no rows"));
}

TEST_F(TextFile, AssociationsMayHaveNumbersInTheirNames) {
  Warnings warnings;
  const auto frames = read_associations(save("a.txt", "1.5 take 2 rgb/a.png 1.51 take 2 depth/a.png\n"), warnings);
  EXPECT_EQ(frames[0].file(0), folder() / "take 2 rgb/a.png");
  EXPECT_THAT(frames[1].times_ns, ElementsAre(1510 * ms));
}

std::vector<std::int64_t> paired_depth_times(const std::vector<std::int64_t>& colour,
                                             const std::vector<std::int64_t>& depth) {
  const auto stream = [](const std::vector<std::int64_t>& times) {
    return ImageStream{"", times, [times](std::size_t index) { return Shot{.time_ns = times[index]}; }};
  };
  Warnings warnings;
  const Footage footage = pair_by_time(Sensor::rgbd, stream(colour), stream(depth), warnings);
  std::vector<std::int64_t> times(footage.times_ns.size());
  for (std::size_t i = 0; i < times.size(); ++i) times[i] = footage.read(i)[1].time_ns;
  return times;
}

TEST_F(TextFile, PairsWithinTwentyMillisecondsInclusive) {
  EXPECT_THAT(paired_depth_times({0, 33 * ms, 70 * ms - 1, 100 * ms}, {20 * ms, 90 * ms, 110 * ms}),
              ElementsAre(20 * ms, 20 * ms, 90 * ms));
  EXPECT_THAT([] { paired_depth_times({0}, {1000 * ms}); }, fails_with("the same clock"));
}

TEST_F(TextFile, PairsSlowStreamsMoreLoosely) {
  EXPECT_THAT(paired_depth_times({0, 200 * ms}, {50 * ms, 250 * ms}), ElementsAre(50 * ms, 250 * ms));
}

TEST_F(TextFile, TrajectoryComesBackAsWritten) {
  const Trajectory written = {{1403636579763555584, {{1.23456789, -2, 4e5}, {0.5, -0.5, 0.5, 0.5}}}};
  write_trajectory(folder() / "t.txt", written);
  const Trajectory read = read_trajectory(folder() / "t.txt");
  ASSERT_EQ(read.size(), 1);
  EXPECT_EQ(read[0].time_ns, written[0].time_ns);
  EXPECT_EQ(read[0].world_from_camera.translation, written[0].world_from_camera.translation);
  EXPECT_EQ(read[0].world_from_camera.rotation_xyzw, written[0].world_from_camera.rotation_xyzw);
}

TEST_F(TextFile, TrajectoryFollowsItsHeaderAndRefusesOtherFormats) {
  const Trajectory read = read_trajectory(save("t.csv", "time,x,y,z,qw,qx,qy,qz,note\n1,2,3,4,1,0,0,0,ok\n"));
  EXPECT_THAT(read.at(0).world_from_camera.rotation_xyzw, ElementsAre(0, 0, 0, 1));
  for (const char* row : {"2 0 0 0 0 1 0 0 0 0 1 0", "1 2 3 4 0 0 0 0", "1 nan 3 4 0 0 0 1"}) {
    EXPECT_THAT([&] { read_trajectory(save("t.txt", row)); }, fails_with("t.txt:1: expected `timestamp tx"));
  }
}

TEST_F(TextFile, NoLineAboveATrajectoryShiftsItsColumns) {
  const std::string scalar_last = "\n1.5 2 3 4 0.6 0 0 0.8\n", scalar_first = "\n1.5 2 3 4 0.8 0.6 0 0\n";
  for (const std::string& text : std::vector<std::string>{
           "# format: timestamp tx ty tz qx qy qz qw" + scalar_last,
           "# format: timestamp tx ty tz qx qy qz qw\n1.5 2 3 4 0.6 0 0 0.8 7",
           "# ground truth time x y z qw qx qy qz" + scalar_first,
           "# timestamp, tx, ty, tz, qw, qx, qy, qz\n# file: a.bag\n#" + scalar_first,
           "// columns = [t x y z qw qx qy qz]" + scalar_first,
           "# x y z qw qx qy qz" + scalar_first,
           "# t x y z qw qx qy qz from motion capture" + scalar_first,
           "# recorded at time of day in the lab" + scalar_last,
           "time x y z qw qx qy qz\n1 1.5 2 3 4 0.8 0.6 0 0\n2 1.6 0 0 0 1 0 0 0",
           "1.5 1 0 0 2 0 0.28 -0.96 3 0 0.96 0.28 4",
           std::string("%time,field.header.seq,field.header.stamp,field.header.frame_id,field.pose.pose.position.x,") +
               "field.pose.pose.position.y,field.pose.pose.position.z,field.pose.pose.orientation.x," +
               "field.pose.pose.orientation.y,field.pose.pose.orientation.z,field.pose.pose.orientation.w," +
               "field.twist.twist.linear.x\n1.52,0,1.5,,2,3,4,0.6,0,0,0.8,9",
       }) {
    SCOPED_TRACE(text);
    Warnings warnings;
    const StampedPose pose = read_trajectory(save("t.txt", text), warnings).at(0);
    EXPECT_EQ(pose.time_ns, 1500 * ms);
    EXPECT_THAT(pose.world_from_camera.translation, ElementsAre(2, 3, 4));
    EXPECT_THAT(pose.world_from_camera.rotation_xyzw,
                testing::Pointwise(testing::DoubleNear(1e-9), {0.6, 0.0, 0.0, 0.8}));
    EXPECT_THAT(warnings.messages(), IsEmpty());
  }
  Warnings warnings;
  read_trajectory(save("t.txt", "# time position x y z qw qx qy qz" + scalar_first), warnings);
  EXPECT_THAT(warnings.messages(), ElementsAre(HasSubstr("names more columns than the rows have")));
}

TEST_F(TextFile, LinesAreTheSameInPiecesAsWhole) {
  std::mt19937 random(1);
  constexpr std::array<std::u16string_view, 7> parts = {u"\r\n", u"\r", u"\n", u"\U0001F600", u"\u00A0", u"a1", u" "};
  std::u16string text = u"a";
  while (text.size() < 200'000) text += parts[random() % parts.size()];
  for (const std::string& bytes :
       {utf16(text, true), read_text(save("a.txt", utf16(text, false))) + std::string(9, '\0')}) {
    const std::string whole = read_text(save("a.txt", bytes));
    LineReader reader(folder() / "a.txt");
    for (const TextLine& expected : lines_of(whole)) {
      const TextLine line = reader.next().value();
      ASSERT_EQ(std::pair(line.number, line.text), std::pair(expected.number, expected.text));
    }
    EXPECT_FALSE(reader.next());
  }
}

TEST_F(TextFile, LongListsAndLogsComeBackFromTheirSpoolsInAnyOrder) {
  constexpr int rows = 50'000;
  std::string list, log;
  for (int i = rows; i > 0; --i) {
    list += std::to_string(i) + " a/rather/long/name/" + std::to_string(i) + '\n';
    log += std::to_string(5 * i) + ' ' + std::to_string(i) + " 0 0 0 0 " + std::to_string(-i) + '\n';
  }
  Warnings warnings;
  const FileList files = list_in(save("rgb.txt", list), warnings);
  const std::vector<ImuSample> samples = read_imu_log(save("imu.txt", log), warnings);
  ASSERT_EQ(samples.size(), rows);
  for (int i = 1; i <= rows; ++i) {
    ASSERT_EQ(files.file(i - 1).filename(), std::to_string(i));
    ASSERT_EQ(std::tuple(samples[i - 1].time_ns, samples[i - 1].angular_velocity[0], samples[i - 1].acceleration[2]),
              std::tuple(5 * i * ms, i, -i));
  }
}

TEST_F(TextFile, DamagedFirstRowIsNotTakenForAHeader) {
  Warnings warnings;
  EXPECT_EQ(read_trajectory(save("t.txt", "NaN 0 0 0 0 0 0 1\n2 0 0 0 0 0 0 1\n"), warnings).size(), 1);
  EXPECT_THAT(warnings.messages(), ElementsAre(HasSubstr("t.txt:1")));
}

TEST_F(TextFile, ImuLogIsTheSameHoweverItWasSaved) {
  for (const char* text : {
           "1.5 1 2 3 4 5 6.5",
           "#timestamp [s],w_RS_S_x [rad s^-1],w_RS_S_y,w_RS_S_z,a_x [m s^-2],a_y,a_z\r\n1.5,1,2,3,4,5,6.5",
           "Flight 2\n\ntime;;Accel X;Accel Y;Accel Z;Temp;Gyro X;Gyro Y;Gyro Z\n1,5;;4;5;6,5;20;1;2;3\n",
           "t [s] gz [rad/s] gy gx ax ay az\n1.5 3 2 1 4 5 6.5",
           ("%time,field.header.frame_id,field.angular_velocity.x,field.angular_velocity.y,field.angular_velocity.z,"
            "field.angular_velocity_covariance0,field.linear_acceleration.x,field.linear_acceleration.y,"
            "field.linear_acceleration.z\n1.5,,1,2,3,0,4,5,6.5"),
           ",timestamp,wx,wy,wz,ax,ay,az\n0,1.5,1,2,3,4,5,6.5",
           "# format: timestamp wx wy wz ax ay az\n1.5 1 2 3 4 5 6.5",
           "# Each row has time ax ay az wx wy wz\n# Recorded in the lab\n1.5,4,5,6.5,1,2,3",
           "# a log made at time of day\n1.5 1 2 3 4 5 6.5",
           "ax ay az t wx wy wz\n4 5 6.5 1.5 1 2 3",
           "1.5,1,2,3,4,5,6.5,20\n1.6,1,,3,4,5,6.5,20",
       }) {
    SCOPED_TRACE(text);
    Warnings warnings;
    const std::vector<ImuSample> samples = read_imu_log(save("imu.csv", text), warnings);
    ASSERT_EQ(samples.size(), 1);
    EXPECT_EQ(samples[0].time_ns, 1500 * ms);
    EXPECT_THAT(samples[0].angular_velocity, ElementsAre(1, 2, 3));
    EXPECT_THAT(samples[0].acceleration, ElementsAre(4, 5, 6.5));
  }
}

TEST_F(TextFile, UnitOfTimeFollowsTheHeaderOrElseTheRateOfAnImu) {
  Warnings warnings;
  EXPECT_EQ(list_in(save("a.csv", "time_ms,file\n0,a\n5,b"), warnings).times_ns.at(1), 5 * ms);
  EXPECT_EQ(list_in(save("a.csv", "#t [ns],file\n1403636579.5,a"), warnings).times_ns.at(0), 1403636579500 * ms);
  EXPECT_THAT(warnings.messages(), IsEmpty());
  EXPECT_EQ(read_imu_log(save("imu.txt", "0 1 2 3 4 5 6\n5 1 2 3 4 5 6"), warnings).at(1).time_ns, 5 * ms);
}

TEST_F(TextFile, TimesOfImagesMayBeDatesBelowATitle) {
  Warnings warnings;
  CaptureClock clock;
  const FileList list = read_times_of(
      3, [](std::size_t index) { return std::to_string(index); },
      save("t.txt", "Times\n2011-09-26 13:02:25.964389445\n1?\n2011-09-27T00:00:00"), clock, warnings);
  ASSERT_THAT(list.times_ns, ElementsAre(1317042145964389445, 1317081600000000000));
  EXPECT_EQ(list.file(1), "2");
}

TEST(TextFields, NaturalOrderGoesByTheValueOfNumbers) {
  const std::vector<std::string> sorted = {"1.png", "02.png", "2.png", "10.png", "a", "a9b2", "a9b10", "a10"};
  for (std::size_t i = 0; i < sorted.size(); ++i) {
    for (std::size_t j = 0; j < sorted.size(); ++j) EXPECT_EQ(naturally_before(sorted[i], sorted[j]), i < j) << i << j;
  }
}

constexpr std::string_view old_settings =
    "%YAML:1.0\n---\nCamera.fx:500\nCamera.fy:\t-501\nCamera.cx: 320\nCamera.cy: 240.5\nCamera.width: 640.0\n"
    "Camera.height: 480\nCamera.bf: 40\nDepthMapFactor: 5000\nLEFT.D: !!opencv-matrix\n  rows: 1\n  data: [1, 2]\n";

TEST_F(TextFile, CalibrationComesBackAsWritten) {
  const Rig written{
      {320, 240, 250.123456789012, -251, 160, 120.25, {0.1, -0.2, 1e-7, 0, 1}, LensModel::rational, {0.3, 0, -1e-9}},
      5000};
  write_calibration(folder() / "calib.yaml", written, 30);
  const Rig read = Rig::load({folder() / "calib.yaml"});
  EXPECT_EQ(read.camera, written.camera);
  EXPECT_EQ(read.depth_units_per_m, written.depth_units_per_m);
}

TEST_F(TextFile, LaterCalibrationCountsInEitherSpelling) {
  const Rig rig = Rig::load({save("a.yaml", old_settings), save("b.yaml", "Camera1:\n  fx: 510\n")});
  EXPECT_EQ(rig.camera.fx, 510);
  EXPECT_EQ(rig.camera.fy, -501);
  EXPECT_EQ(rig.depth_units_per_m, 5000);
}

TEST_F(TextFile, CalibrationErrorsNameTheKey) {
  const auto load_with = [](const char* text) {
    return [text] { Rig::load({save("a.yaml", old_settings), save("b.yaml", text)}); };
  };
  EXPECT_THAT(load_with("\nCamera1.kl: 0.2"), fails_with("b.yaml:2: unknown key Camera1.kl. Did you mean Camera1.k1?"));
  EXPECT_THAT(load_with("Camera.type: Mei"), fails_with("'Mei' is not supported"));
  EXPECT_THAT(load_with("Camera1.k4: 0.1"), fails_with("k1 to k4 alone are a fisheye's"));
  EXPECT_THAT(load_with("Camera1.cx: [1, 2]"), fails_with("Camera1.cx must be a number"));
  EXPECT_THAT(load_with("a: [1\nb: 2"), fails_with("not valid YAML"));
  EXPECT_THAT([] { Rig::load({save("c.yaml", "Camera.width: 640")}); }, fails_with("Camera.height is missing"));
}

TEST(ScaleCamera, KeepsTheCentreOfTheImage) {
  const Camera full{640, 480, 500, 500, 319.5, 239.5};
  EXPECT_EQ(scale_camera(full, 320, 240).value().cx, 159.5);
  EXPECT_EQ(scale_camera(full, 320, 240).value().fy, 250);
  EXPECT_FALSE(scale_camera(full, 640, 360).has_value());
}

TEST_F(TextFile, ConfigTakesNestedAndDottedKeysAndItsOwnOutput) {
  Options options;
  options.load(save("a.yaml", "dense:\n\tvoxel_m: 0.05\nlines.enabled: no\n"));
  EXPECT_EQ(options.dense.voxel_m, 0.05);
  EXPECT_FALSE(options.lines.enabled);
  Options copy;
  copy.load(save("b.yaml", options.to_yaml()));
  EXPECT_EQ(copy.to_yaml(), options.to_yaml());
}

TEST_F(TextFile, BadConfigNamesItsLineAndChangesNothing) {
  Options options;
  EXPECT_THAT([&] { options.load(save("a.yaml", "threads: 3\nthreds: 2\n")); }, fails_with("a.yaml:2: unknown option"));
  EXPECT_EQ(options.threads, 0);
}

TEST_F(TextFile, UnfinishedWriteLeavesTheOlderFileAlone) {
  const std::filesystem::path file = save("a.txt", "old");
  AtomicFile(file).write(std::string(1 << 20, 'x'));
  EXPECT_EQ(read_file(file), "old");
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(folder()), {}), 1);
}

}  // namespace
}  // namespace plumbline
