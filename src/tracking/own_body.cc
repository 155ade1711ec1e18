#include "tracking/own_body.h"

#include <algorithm>
#include <cstring>

#include "base/median.h"
#include "features/patch.h"
#include "geometry/depth_noise.h"

namespace plumbline {
namespace {

constexpr int body_cell = 8;          // Pixels of the level that is compared,
constexpr int max_level_width = 450;  // which is the finest that is no wider than this.
constexpr int eager_frames = 30, frames_per_look = 4;

// A cell has changed if its pixels differ by this many grey levels, and this share of their contrast,
constexpr int noise_levels = 2, contrast_divisor = 8;
// or its depth by this share, beyond the noise.
constexpr float max_depth_change = 0.01F;
constexpr int depth_noise_sigmas = 3;

// The camera has moved if so many cells have changed, in so many of the view's 4×3 blocks.
constexpr double min_changed_share = 0.08;
constexpr int min_changed_blocks = 7, min_changed_per_block = 3;
constexpr double max_resting_per_changed = 0.3;  // Corners that are not near, and have stayed all the same.

constexpr float near_share = 0.85F;  // Of the median depth of what has moved.
constexpr int min_body_corners = 12, min_corners_with_depth = 4;
constexpr int border_cells = 3;  // A depth image may have an empty rim.

constexpr int credit_to_suspect = 2, credit_to_find = 15, max_credit = 40, credit_per_change = 4;

bool differ(const GrayImage& a, const GrayImage& b, int left, int top) {
  constexpr int area = body_cell * body_cell;
  std::array<std::uint8_t, area> first, second;
  for (int y = 0; y < body_cell; ++y) {
    std::memcpy(&first[y * body_cell], &a(left, top + y), body_cell);
    std::memcpy(&second[y * body_cell], &b(left, top + y), body_cell);
  }
  int first_sum = 0, second_sum = 0;
  for (int i = 0; i < area; ++i) first_sum += first[i], second_sum += second[i];
  const auto mean = static_cast<std::int16_t>(first_sum / area);
  const auto offset = static_cast<std::int16_t>((second_sum - first_sum) / area);
  std::int16_t contrast = 0, difference = 0;
  for (int i = 0; i < area; ++i) {
    contrast += std::abs(first[i] - mean);
    difference += std::abs(second[i] - first[i] - offset);
  }
  return difference > noise_levels * area + contrast / contrast_divisor;
}

void for_each_cell(const auto& cells, const auto& visit) {
  for (int y = 0; y < cells.height(); ++y) {
    for (int x = 0; x < cells.width(); ++x) visit(x, y);
  }
}

void for_each_around(const auto& cells, int x, int y, const auto& visit) {
  for (int i = 0; i < 9; ++i) {
    if (cells.contains(x + i % 3 - 1, y + i / 3 - 1)) visit(x + i % 3 - 1, y + i / 3 - 1);
  }
}

}  // namespace

bool OwnBody::look(const Sight& sight) {
  const bool is_settled = suspected_ == found_ && frames_ >= eager_frames;
  if (frames_++ % frames_per_look != 0 && is_settled) return false;
  const Pyramid& octaves = *sight.octaves();
  int level = 0;
  while (level + 1 < octaves.levels() && octaves.image(level).width() > max_level_width) ++level;
  const GrayImage& image = octaves.image(level);
  if (reference_.empty()) {
    reference_ = image;
    cell_px_ = body_cell << level;
    cells_ = Image<Cell>(image.width() / body_cell, image.height() / body_cell);
    suspected_ = found_ = GrayImage(cells_.width(), cells_.height());
  }
  compare(sight, image);
  const std::optional<float> moved_m = depth_of_what_moved();
  if (!moved_m) return false;
  for_each_cell(cells_, [&](int x, int y) {
    const Vector2 centre = body_cell * Vector2(x + 0.5, y + 0.5).array() - 0.5;
    cells_(x, y).is_corner = !cells_(x, y).has_changed && Template(image, centre).is_corner();
    cells_(x, y).is_body = false;
  });
  if (is_plausible(near_share * *moved_m)) find_bodies(near_share * *moved_m);
  settle(image);

  const bool has_found_more = renew(credit_to_find, found_, lasting_mask_);
  const bool suspects_more = renew(credit_to_suspect, suspected_, mask_);
  hidden_share_ = 1.0 * std::ranges::count(suspected_.pixels(), 1) / std::ssize(suspected_.pixels());
  for_each_cell(cells_, [&](int x, int y) {
    if (cells_(x, y).credit < credit_to_find) return;
    extent_.extend(cell_px_ * Eigen::Vector2i(x, y)).extend(cell_px_ * Eigen::Vector2i(x + 1, y + 1));
  });
  return has_found_more || suspects_more;
}

void OwnBody::note_depths(const MatchList<Points>& matches) {
  if (cells_.empty()) return;
  for (const auto& [landmark, measurement, feature] : matches.found) {
    const Eigen::Vector2i at = (setup_.lens.distort(measurement.pixel.cast<double>()) / cell_px_).cast<int>();
    if (measurement.depth_m > 0 && cells_.contains(at.x(), at.y()))
      cells_(at.x(), at.y()).depth_m = measurement.depth_m;
  }
}

void OwnBody::compare(const Sight& sight, const GrayImage& image) {
  for_each_cell(cells_, [&](int x, int y) {
    Cell& cell = cells_(x, y);
    const Eigen::Vector2i middle = cell_px_ * Eigen::Vector2i(x, y).array() + cell_px_ / 2;
    if (setup_.mask && setup_.mask->hides(middle.cast<double>(), cell_px_)) return;
    const float now_m = cell.depth_now_m = sight.depth_of_raw_pixel(middle.x(), middle.y());
    if (cell.depth_m == 0) cell.depth_m = now_m;
    const double tolerance_m =
        max_depth_change * now_m + depth_noise_sigmas * depth_sigma_m(now_m, setup_.options.depth);
    cell.has_changed = (now_m > 0 && std::abs(now_m - cell.depth_m) > tolerance_m) ||
                       differ(reference_, image, body_cell * x, body_cell * y);
  });
}

// None unless the camera has moved. Where something has passed by, it is that thing's depth which counts.
std::optional<float> OwnBody::depth_of_what_moved() const {
  std::array<int, 12> by_block{};
  std::vector<float> depths_m;
  int changed = 0;
  for_each_cell(cells_, [&](int x, int y) {
    const Cell& cell = cells_(x, y);
    if (!cell.has_changed) return;
    ++changed;
    ++by_block[3 * y / cells_.height() * 4 + 4 * x / cells_.width()];
    if (cell.depth_m > 0)
      depths_m.push_back(cell.depth_now_m > 0 ? std::min(cell.depth_m, cell.depth_now_m) : cell.depth_m);
  });
  if (changed < min_changed_share * cells_.pixels().size() || depths_m.empty() ||
      std::ranges::count_if(by_block, [](int count) { return count >= min_changed_per_block; }) < min_changed_blocks)
    return std::nullopt;
  return upper_median(std::move(depths_m));
}

bool OwnBody::is_plausible(float near_m) const {
  const auto resting = std::ranges::count_if(
      cells_.pixels(), [&](const Cell& cell) { return cell.is_corner && cell.depth_m >= near_m; });
  return resting <= max_resting_per_changed * std::ranges::count(cells_.pixels(), true, &Cell::has_changed);
}

// Each connected part of what has stayed, and is not known to be far, is a body if it has enough near corners.
void OwnBody::find_bodies(float near_m) {
  GrayImage is_visited(cells_.width(), cells_.height());
  for_each_cell(cells_, [&](int first_x, int first_y) {
    std::vector<Eigen::Vector2i> part;
    const auto visit = [&](int x, int y) {
      const Cell& cell = cells_(x, y);
      const bool may_belong = !cell.has_changed && (cell.depth_m > 0 ? cell.depth_m < near_m : cell.is_corner);
      if (may_belong && std::exchange(is_visited(x, y), 1) == 0) part.emplace_back(x, y);
    };
    if (cells_(first_x, first_y).is_corner) visit(first_x, first_y);
    int corners = 0, with_depth = 0;
    bool reaches_border = false;
    for (std::size_t i = 0; i < part.size(); ++i) {  // NOLINT(modernize-loop-convert): it grows.
      const int x = part[i].x(), y = part[i].y();
      corners += cells_(x, y).is_corner ? 1 : 0;
      with_depth += cells_(x, y).is_corner && cells_(x, y).depth_m > 0 ? 1 : 0;
      reaches_border |= std::min({x, y, cells_.width() - 1 - x, cells_.height() - 1 - y}) < border_cells;
      for_each_around(cells_, x, y, visit);
    }
    if (corners < min_body_corners || with_depth < min_corners_with_depth || !reaches_border) return;
    for (const Eigen::Vector2i& at : part) cells_(at.x(), at.y()).is_body = true;
  });
}

// What is known to be the body keeps its reference, so that it outlasts darkness or a passing shadow.
void OwnBody::settle(const GrayImage& image) {
  for_each_cell(cells_, [&](int x, int y) {
    Cell& cell = cells_(x, y);
    if (cell.is_body) {
      cell.credit = std::min(cell.credit + 1, max_credit);
    } else if (cell.credit < credit_to_find) {
      cell.credit = 0;
    } else if (cell.has_changed) {
      cell.credit -= credit_per_change;
    }
    if (!cell.has_changed || cell.credit >= credit_to_find) return;
    cell.depth_m = cell.depth_now_m;
    for (int row = body_cell * y; row < body_cell * (y + 1); ++row)
      std::memcpy(&reference_(body_cell * x, row), &image(body_cell * x, row), body_cell);
  });
}

// The cells around the body show a part of it, and are hidden too. Returns whether the mask has grown.
bool OwnBody::renew(int min_credit, GrayImage& hidden, std::shared_ptr<const ViewMask>& mask) const {
  GrayImage now(cells_.width(), cells_.height());
  for_each_cell(cells_, [&](int x, int y) {
    if (cells_(x, y).credit >= min_credit) for_each_around(now, x, y, [&](int u, int v) { now(u, v) = 1; });
  });
  if (now == hidden) return false;
  const bool has_grown = !std::ranges::equal(now.pixels(), hidden.pixels(), std::less_equal());
  hidden = std::move(now);
  mask = setup_.mask;
  if (std::ranges::count(hidden.pixels(), 1) == 0) return false;
  const Pinhole& pinhole = setup_.model.pinhole;
  GrayImage fine = mask ? mask->hidden_cells() : ViewMask::no_cells(pinhole.width, pinhole.height);
  for_each_cell(fine, [&](int x, int y) {
    fine(x, y) |= hidden(std::min(x * ViewMask::cell_px / cell_px_, hidden.width() - 1),
                         std::min(y * ViewMask::cell_px / cell_px_, hidden.height() - 1));
  });
  mask = std::make_shared<const ViewMask>(fine);
  return has_grown;
}

PerKind<LandmarkIds> erase_body(const Setup& setup, const ViewMask& mask, KeyframeId first, KeyframeId last,
                                LocalMap& local_map) {
  PerKind<LandmarkIds> erased;
  for (View& view : local_map.views) {
    if (view.id < first || view.id > last) continue;
    Features features = *view.features;
    for_each_kind([&](auto kind) {
      std::erase_if(local_map[kind], [&](const auto& landmark) {
        if (landmark.id.origin != view.id || !is_hidden(setup, setup.lens, mask, features[kind][landmark.id.feature]))
          return false;
        erased[kind].push_back(landmark.id);
        return true;
      });
    });
    mask.erase(features.surface);
    view.features = std::make_shared<const Features>(std::move(features));
  }
  return erased;
}

}  // namespace plumbline
