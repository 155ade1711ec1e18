#include "recordings/imu_log.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/text.h"
#include "io/atomic_file.h"
#include "io/timed_table.h"
#include "plumbline/error.h"
#include "recordings/frame_list.h"

namespace plumbline {
namespace {

constexpr double max_imu_step_s = 0.2;

using AxisColumns = std::array<std::size_t, 3>;

// Further columns, such as a temperature, are passed over.
std::optional<std::array<double, 3>> parse_axes(const Fields& fields, const AxisColumns& columns) {
  std::array<double, 3> values{};
  for (int axis = 0; axis < 3; ++axis) {
    const std::optional<double> value =
        columns[axis] < fields.size() ? parse_real(fields[columns[axis]]) : std::nullopt;
    if (!value) return std::nullopt;
    values[axis] = *value;
  }
  return values;
}

// The first three columns whose names begin in one of these ways, in the order of the axes that the names end in.
std::optional<std::array<std::size_t, 3>> find_imu_columns(const std::vector<std::string>& header,
                                                           std::initializer_list<std::string_view> beginnings) {
  std::vector<std::pair<char, std::size_t>> found;
  for (std::size_t column = 1; column < header.size() && found.size() < 3; ++column) {
    std::string_view name = trim(std::string_view(header[column]).substr(0, header[column].find_first_of("[(")));
    if (name.starts_with("field.")) name.remove_prefix(6);  // As `rostopic echo -p` writes it.
    const auto begins_name = [&](std::string_view beginning) { return name.starts_with(beginning); };
    if (std::ranges::any_of(beginnings, begins_name)) found.emplace_back(name.back(), column);
  }
  if (found.size() < 3) return std::nullopt;
  if (std::ranges::all_of(found, [](const auto& axis) { return axis.first >= 'x'; })) std::ranges::sort(found);
  return std::array{found[0].second, found[1].second, found[2].second};
}

std::optional<AxisColumns> find_turning(const ColumnNames& names) {
  return find_imu_columns(names, {"w_", "wx", "wy", "wz", "gx", "gy", "gz", "g_", "gyr", "omega", "angular"});
}

std::optional<AxisColumns> find_pushing(const ColumnNames& names) {
  return find_imu_columns(names, {"a_", "ax", "ay", "az", "acc", "linear"});
}

ImuLog read_imu_table(const std::filesystem::path& file, Warnings& warnings) {
  const auto names_both = [](const ColumnNames& names) { return find_turning(names) && find_pushing(names); };
  TimedTable table(file, names_both, max_imu_step_s);
  const AxisColumns turning = find_turning(table.header()).value_or(AxisColumns{1, 2, 3});
  const AxisColumns pushing = find_pushing(table.header()).value_or(AxisColumns{4, 5, 6});
  ImuLog log;
  int last_line = 0;
  table.read("timestamp wx wy wz ax ay az", warnings, [&](const TableRow& row) {
    const auto turn = parse_axes(row.fields, turning), push = parse_axes(row.fields, pushing);
    if (!turn || !push) return false;
    if (!log.add({row.time_ns, *turn, *push})) warn_of_repeated_row(file, row.line, last_line, warnings);
    last_line = row.line;
    return true;
  });
  return log;
}

void read_sensor_table(const std::filesystem::path& file, Readings& readings, Warnings& warnings) {
  int last_line = 0;
  TimedTable(file, {}, max_imu_step_s).read("timestamp x y z", warnings, [&](const TableRow& row) {
    const auto value = parse_axes(row.fields, {1, 2, 3});
    if (value && !readings.add({row.time_ns, *value})) warn_of_repeated_row(file, row.line, last_line, warnings);
    last_line = row.line;
    return value.has_value();
  });
}

// KITTI raw has a file of 30 values for each sample. These are in the unit's own axes; others are levelled.
ImuLog read_oxts(const std::filesystem::path& folder, Warnings& warnings) {
  constexpr AxisColumns turning = {17, 18, 19}, pushing = {11, 12, 13};
  const NumberedTimes times = read_times(folder / "timestamps.txt", warnings);
  ImuLog log;
  for (std::size_t i = 0; i < times.times_ns.size(); ++i) {
    const std::filesystem::path file = folder / fmt::format("data/{:010}.txt", times.lines_and_numbers[i].second);
    const std::string text = is_present(file) ? read_text(file, max_line_bytes) : "";
    const Fields fields = split_fields(text, " \t");
    const auto turn = parse_axes(fields, turning), push = parse_axes(fields, pushing);
    if (turn && push) {
      log.add({times.times_ns[i], *turn, *push});
    } else {
      warnings.add_repeating(
          "samples of the IMU were skipped",
          fmt::format("skipped {}: it is missing, or lacks the values of an OXTS packet", file.string()));
    }
  }
  return log;
}

ImuLog read_folder_imu(const std::filesystem::path& folder, Warnings& warnings) {
  for (const char* name : {"imu0/data.csv", "imu.txt", "imu.csv"}) {
    if (is_present(folder / name)) return read_imu_table(folder / name, warnings);
  }
  if (is_present(folder / "oxts/timestamps.txt")) return read_oxts(folder / "oxts", warnings);
  ImuLog log;
  if (!is_present(folder / "gyroscope.txt")) return log;
  read_sensor_table(folder / "gyroscope.txt", *log.gyroscope, warnings);
  read_sensor_table(folder / "accelerometer.txt", *log.accelerometer, warnings);
  return log;
}

}  // namespace

std::vector<ImuSample> read_imu_log(const std::filesystem::path& file, Warnings& warnings) {
  const ImuLog log = read_imu_table(file, warnings);
  CaptureClock clock;
  log.finish(file.string(), clock, warnings);
  return log.between(INT64_MIN, INT64_MAX);
}

void write_imu_log(const std::filesystem::path& file, std::span<const ImuSample> samples) {
  AtomicFile out(file);
  out.write("#timestamp [ns],w_x [rad/s],w_y [rad/s],w_z [rad/s],a_x [m/s^2],a_y [m/s^2],a_z [m/s^2]\n");
  for (const auto& [time_ns, angular_velocity, acceleration] : samples) {
    out.write(fmt::format("{},{},{}\n", time_ns, fmt::join(angular_velocity, ","), fmt::join(acceleration, ",")));
  }
  out.commit();
}

void attach_imu_log(const std::filesystem::path& folder, CaptureClock& clock, FrameSource& source, Warnings& warnings) {
  try {
    const ImuLog log = read_folder_imu(folder, warnings);
    log.finish("the IMU log of " + folder.string(), clock, warnings);
    attach_imu(log, folder.string(), source, warnings);
  } catch (const Error& error) {
    if (error.kind() == Error::Kind::failed) throw;
    warnings.add(fmt::format("the IMU is not used: {}", error.what()));
    source.rig.imu.reset();
  }
}

void attach_imu(const ImuLog& log, const std::string& origin, FrameSource& source, Warnings& warnings) {
  const Readings& faster = log.faster();
  if (faster.size() == 0) {
    if (source.rig.imu) warnings.add(fmt::format("the calibration has an IMU, but {} has no log of one", origin));
    source.rig.imu.reset();
    return;
  }
  source.streams.push_back(
      {"IMU: " + origin, faster.size(), faster.step_ns() > 0 ? 1e9 / static_cast<double>(faster.step_ns()) : 0});
  if (source.rig.imu) {
    source.read_imu = [log](std::int64_t after_ns, std::int64_t until_ns) { return log.between(after_ns, until_ns); };
  } else {
    warnings.add(
        "the IMU is not used: the calibration does not say where it is mounted (IMU.T_b_c1, T_cam_imu, or T_BS in "
        "imu0/sensor.yaml), and nor does the recording");
  }
}

}  // namespace plumbline
