#include "recordings/trajectory_file.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/text.h"
#include "geometry/se3.h"
#include "io/atomic_file.h"
#include "io/timed_table.h"
#include "plumbline/error.h"
#include "recordings/frame_list.h"

namespace plumbline {
namespace {

constexpr std::string_view row_form = "timestamp tx ty tz qx qy qz qw";

using PoseColumns = std::array<std::size_t, 7>;
constexpr PoseColumns tum_columns = {1, 2, 3, 4, 5, 6, 7}, scalar_first_columns = {1, 2, 3, 5, 6, 7, 4};

// VINS and EuRoC's ground truth put the scalar first, and velocities and perhaps biases behind.
constexpr std::array<std::size_t, 2> scalar_first_widths = {11, 17};

// A name is a stem and an axis: tx, q_RS_w, field.pose.orientation.x.
std::optional<PoseColumns> find_pose_columns(const ColumnNames& names) {
  constexpr std::array<std::string_view, 2> stems = {"t p pos p_rs_r position translation",
                                                     "q quat q_rs quaternion orientation rotation"};
  PoseColumns columns{};
  for (std::size_t column = names.size(); column-- > 1;) {
    std::string_view stem = trim(std::string_view(names[column]).substr(0, names[column].find_first_of("[(")));
    const std::size_t axis = stem.empty() ? std::string_view::npos : std::string_view("xyzw").find(stem.back());
    if (axis == std::string_view::npos) continue;
    stem.remove_suffix(1);
    stem = stem.substr(0, stem.find_last_not_of("._ ") + 1);
    stem.remove_prefix(stem.find_last_of('.') + 1);
    const auto is_among = [&](std::string_view list) { return std::ranges::count(split_fields(list, " "), stem) > 0; };
    if (axis < 3 && (stem.empty() || is_among(stems[0]))) columns[axis] = column;
    if (is_among(stems[1])) columns[3 + axis] = column;
  }
  return std::ranges::count(columns, 0) == 0 ? std::optional(columns) : std::nullopt;
}

std::optional<Pose> parse_pose(const Fields& fields, const PoseColumns& columns) {
  Pose pose;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    const std::optional<double> value = columns[i] < fields.size() ? parse_real(fields[columns[i]]) : std::nullopt;
    if (!value) return std::nullopt;
    (i < 3 ? pose.translation[i] : pose.rotation_xyzw[i - 3]) = *value;
  }
  const auto [x, y, z, w] = pose.rotation_xyzw;
  const double norm = std::sqrt(x * x + y * y + z * z + w * w);
  constexpr double max_rounding = 0.05;  // Beyond it, these columns hold something else.
  if (std::abs(norm - 1) > max_rounding) return std::nullopt;
  for (double& component : pose.rotation_xyzw) component /= norm;
  return pose;
}

// 3x4 or 4x4, row by row.
std::optional<Pose> parse_pose_matrix(std::span<const std::string_view> fields) {
  if (fields.size() != 12 && fields.size() != 16) return std::nullopt;
  SE3 pose;
  for (std::size_t i = 0; i < fields.size(); ++i) {
    const std::optional<double> value = parse_real(fields[i]);
    if (!value || (i >= 12 && std::abs(*value - (i == 15 ? 1 : 0)) > 1e-3)) return std::nullopt;
    if (i < 12) (i % 4 == 3 ? pose.translation[i / 4] : pose.rotation(i / 4, i % 4)) = *value;
  }
  if (!(pose.rotation * pose.rotation.transpose()).isIdentity(1e-2) || pose.rotation.determinant() < 0)
    return std::nullopt;
  return to_pose(pose.normalized());
}

std::int64_t time_of_number(RawStamp number) { return to_nanoseconds(number, frame_numbers).value_or(0); }

// KITTI keeps poses/03.txt apart from sequences/03/times.txt.
void take_times_beside(PoseFile& file) {
  const std::filesystem::path folder = folder_of(file.path);
  for (const auto& times : {folder / "times.txt", folder / "../sequences" / file.path.stem() / "times.txt"}) {
    if (!is_present(times)) continue;
    Warnings unheard;
    const NumberedTimes found = read_times(times, unheard);
    if (found.times_ns.size() != file.row_count || !std::ranges::is_sorted(found.times_ns)) continue;
    file.take_times(found.times_ns, times.string());
    file.times = PoseFile::Times::beside;
    return;
  }
}

void read_matrix_rows(TimedTable& table, PoseFile& file, Warnings& warnings) {
  file.times = PoseFile::Times::by_row;
  table.forget_times();
  table.read("the 12 or 16 numbers of a pose's matrix", warnings, [&](const TableRow& row) {
    // Rows that are too garbled to be offered count too.
    const std::size_t number = table.rows_seen() - 1;
    const std::optional<Pose> pose = parse_pose_matrix(row.fields);
    if (!pose) return false;
    file.poses.push_back({time_of_number(stamp_one * number), *pose});
    file.rows.push_back(number);
    return true;
  });
  file.row_count = table.rows_seen();
  take_times_beside(file);
}

// ScanNet has pose/12.txt, and 7-Scenes frame-000012.pose.txt among the images.
void read_matrix_files(PoseFile& file, Warnings& warnings) {
  file.times = PoseFile::Times::by_name;
  for (const std::filesystem::path& one :
       files_in(is_folder(file.path / "pose") ? file.path / "pose" : file.path, {".txt"})) {
    const std::optional<RawStamp> number = number_in_name(one.stem().string());
    if (!number) continue;
    const std::string text = read_text(one, max_line_bytes);
    const std::optional<Pose> pose = parse_pose_matrix(split_fields(text, " \t\n"));
    if (pose && (file.poses.empty() || time_of_number(*number) > file.poses.back().time_ns)) {
      file.poses.push_back({time_of_number(*number), *pose});
      file.rows.push_back(file.row_count);
    } else {
      warnings.add_repeating("files hold no pose", fmt::format("{} holds no pose, and is skipped", one.string()));
    }
    ++file.row_count;
  }
  if (file.poses.empty())
    throw Error(fmt::format("{} holds no numbered .txt files with a pose's 4x4 matrix", file.path.string()));
}

void read_timed_rows(TimedTable& table, PoseFile& file, bool mends_clock, Warnings& warnings) {
  const std::optional<PoseColumns> named = find_pose_columns(table.header());
  std::vector<std::int64_t> times_ns;
  std::vector<int> lines;
  bool has_scalar_first = false;
  table.read(row_form, warnings, [&](const TableRow& row) {
    const Fields& fields = row.fields;
    std::optional<Pose> pose = named ? parse_pose(fields, *named) : parse_pose_matrix(std::span(fields).subspan(1));
    if (!pose && !named && fields.size() == tum_columns.size() + 1) {
      pose = parse_pose(fields, tum_columns);
      file.is_scalar_assumed = true;
    } else if (!pose && !named && std::ranges::count(scalar_first_widths, fields.size()) > 0) {
      pose = parse_pose(fields, scalar_first_columns);
      has_scalar_first = has_scalar_first || pose;
    }
    if (!pose) return false;
    file.poses.push_back({row.time_ns, *pose});
    times_ns.push_back(row.time_ns);
    lines.push_back(row.line);
    return true;
  });
  if (has_scalar_first) {
    warnings.add(
        file.path.string() +
        ": by its number of columns, the quaternion is read with its scalar first, as VINS and EuRoC write it. "
        "If that is wrong, name the columns in a header");
  }
  const auto is_copy = [&](std::size_t a, std::size_t b) {
    return file.poses[a].world_from_camera.translation == file.poses[b].world_from_camera.translation;
  };
  if (mends_clock) CaptureClock().mend(times_ns, file.path.string(), warnings, is_copy);
  for (std::size_t i = 0; i < times_ns.size(); ++i) file.poses[i].time_ns = times_ns[i];
  keep_in_order(file.poses, order_by_time(times_ns, [&](std::size_t repeat, std::size_t first) {
                  warn_of_repeated_row(file.path, lines[repeat], lines[first], warnings);
                }));
}

PoseFile read_pose_file(const std::filesystem::path& path, bool mends_clock, Warnings& warnings) {
  PoseFile file{path};
  if (is_folder(path)) {
    read_matrix_files(file, warnings);
    return file;
  }
  TimedTable table(path, [](const ColumnNames& names) { return find_pose_columns(names).has_value(); });
  const auto is_matrix = [](const Fields& row) { return parse_pose_matrix(row).has_value(); };
  if (2 * std::ranges::count_if(table.first_rows(), is_matrix) > std::ssize(table.first_rows())) {
    read_matrix_rows(table, file, warnings);
  } else {
    read_timed_rows(table, file, mends_clock, warnings);
  }
  return file;
}

}  // namespace

void PoseFile::take_times(std::span<const std::int64_t> times_ns, const std::string& whose) {
  if (times == Times::own) return;
  if (times_ns.size() == row_count) {
    for (std::size_t i = 0; i < poses.size(); ++i) poses[i].time_ns = times_ns[rows[i]];
    return;
  }
  constexpr std::int64_t rounding_ns = 1000;
  const bool counts_frames = std::abs(median_step_ns(times_ns) - time_of_number(stamp_one)) <= rounding_ns;
  if (times != Times::by_row || counts_frames) return;
  throw Error(fmt::format(
      "{} has no timestamps, and its {} cannot be paired in order with the {} of {}. Put a times.txt beside it, or "
      "write a timestamp before each matrix",
      path.string(), counted(row_count, "row"), times_ns.size(), whose));
}

PoseFile read_poses(const std::filesystem::path& path, Warnings& warnings) {
  return read_pose_file(path, true, warnings);
}

Trajectory read_trajectory(const std::filesystem::path& file, Warnings& warnings) {
  return read_pose_file(file, false, warnings).poses;
}

Trajectory read_trajectory(const std::filesystem::path& file) {
  Warnings unheard;
  return read_trajectory(file, unheard);
}

Pose with_scalar_first(Pose pose) {
  std::ranges::rotate(pose.rotation_xyzw, pose.rotation_xyzw.begin() + 1);
  return pose;
}

void write_trajectory(const std::filesystem::path& file, std::span<const StampedPose> trajectory) {
  AtomicFile out(file);
  out.write(fmt::format("# {}\n", row_form));
  for (const auto& [time_ns, pose] : trajectory) {
    out.write(fmt::format("{} {:.9f} {:.9f}\n", format_seconds(time_ns), fmt::join(pose.translation, " "),
                          fmt::join(pose.rotation_xyzw, " ")));
  }
  out.commit();
}

}  // namespace plumbline
