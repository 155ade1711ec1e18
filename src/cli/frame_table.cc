#include "cli/frame_table.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "cli/staging_folder.h"
#include "io/atomic_file.h"
#include "io/timestamp.h"
#include "plumbline/error.h"

namespace plumbline {
namespace {

constexpr std::string_view frame_columns =
    "timestamp,state,map,jumped,guessed,keyframe,image,depth,imu,moving_share,points,lines,"
    "sigma_x_m,sigma_y_m,sigma_z_m,sigma_rx_deg,sigma_ry_deg,sigma_rz_deg,track_ms,wheels,bridging,scale_unknown\n";
constexpr std::array state_words{"waiting", "tracking", "lost", "inertial", "wheels"};
constexpr std::array belief_words{"absent", "believed", "doubted", "rejected", "repeated"};

const char* word_for(Belief belief) { return belief_words.at(static_cast<std::size_t>(belief)); }

}  // namespace

FrameTable::FrameTable(const std::filesystem::path& folder, std::span<const std::int64_t> listed_ns)
    : listed_ns_(listed_ns) {
  const StagingFolder passing(folder, "-frames");
  rows_.open(passing / name, std::ios::in | std::ios::out | std::ios::trunc | std::ios::binary);
  rows_ << frame_columns;
}

void FrameTable::pass_over(std::int64_t until_ns) {
  const std::string empty_cells(std::ranges::count(frame_columns, ',') - 1, ',');
  for (; !listed_ns_.empty() && listed_ns_.front() <= until_ns; listed_ns_ = listed_ns_.subspan(1)) {
    if (listed_ns_.front() < until_ns)
      rows_ << fmt::format("{},dropped{}\n", format_seconds(listed_ns_.front()), empty_cells);
  }
}

void FrameTable::add(const Estimate& estimate, double milliseconds) {
  pass_over(estimate.time_ns);
  std::string sigmas;
  for (std::size_t axis = 0; axis < 6; ++axis) {
    const double sigma = std::sqrt(estimate.covariance.at(7 * axis)) * (axis < 3 ? 1 : 180 / std::numbers::pi);
    sigmas += estimate.has_pose() ? fmt::format("{:.3g},", sigma) : ",";
  }
  const auto& [image, depth, imu, moving_share, wheels] = estimate.beliefs;
  rows_ << fmt::format("{},{},{},{:d},{:d},{:d},{},{},{},{:.2f},{},{},{}{:.2f},{},{:d},{:d}\n",
                       format_seconds(estimate.time_ns), state_words.at(static_cast<std::size_t>(estimate.state)),
                       estimate.has_pose() ? std::to_string(estimate.map) : "", estimate.has_jumped,
                       estimate.is_guessed, estimate.is_keyframe, word_for(image), word_for(depth), word_for(imu),
                       moving_share, estimate.matched_points, estimate.matched_lines, sigmas, milliseconds,
                       word_for(wheels), estimate.is_bridging, estimate.is_scale_unknown);
}

void FrameTable::write(const std::filesystem::path& file, bool has_reached_the_end) {
  if (has_reached_the_end) pass_over(INT64_MAX);
  AtomicFile copy(file);
  rows_.seekg(0);
  for (std::string row; std::getline(rows_, row);) copy.write(row + '\n');
  if (rows_.bad() || !rows_.eof())
    throw Error(fmt::format("cannot write {}. Check that the disk is not full", name), Error::Kind::failed);
  copy.commit();
}

}  // namespace plumbline
