#include "tracking/landmark_choice.h"

#include <algorithm>
#include <unordered_map>

namespace plumbline {
namespace {

// A landmark's cost is its recent misses, and these, in the same unit.
constexpr float unconfirmed_cost = 0.5F;
constexpr double cost_per_scale = 0.2;     // A patch with large pixels is placed less exactly.
constexpr double short_line_cost_px = 30;  // Divided by the length.
constexpr float crowding_cost = 1;         // For each cheaper landmark in its cell of the image.
constexpr float cost_per_slack_px = 0.3F;  // The doubt of its distance puts it this far from where it is looked for.
constexpr float miss_memory = 0.9F;        // From one frame to the next.

constexpr double min_patch_scale = 0.6;  // A patch that has shrunk further no longer covers a window.
constexpr double window_reach = 0.7;     // From its middle to a corner, in widths.

struct Prospect {
  float cost = INFINITY;
  int landmark = -1;
  Vector2f raw_pixel = Vector2f::Zero();
};

std::optional<Prospect> prospect_of(const Setup& setup, const Landmark<Points>& landmark, const Vector3& point) {
  if (!landmark.patch || point.z() <= min_depth_m) return std::nullopt;
  const std::optional<Vector2> raw = setup.lens.find_in_image(point);
  if (!raw) return std::nullopt;
  const double scale = landmark.world_from_patch.colwise().norm().minCoeff() / setup.lens.pixel_size_m(point);
  const Vector2 to_border = raw->cwiseMin(Vector2(setup.model.pinhole.width, setup.model.pinhole.height) - *raw);
  if (scale < min_patch_scale || to_border.minCoeff() < window_px * std::max(scale, 1.0) * window_reach)
    return std::nullopt;
  return Prospect{static_cast<float>(cost_per_scale * std::max(scale, 1 / square(scale))), 0, raw->cast<float>()};
}

std::optional<Prospect> prospect_of(const Setup& setup, const Landmark<Lines>& /*landmark*/, const Segment3& line) {
  const std::optional<Segment2> visible = project_visible(setup, line);
  if (!visible) return std::nullopt;
  return Prospect{static_cast<float>(short_line_cost_px / visible->length()), 0,
                  setup.lens.distort(visible->at(0.5)).cast<float>()};
}

bool is_cheaper(const Prospect& a, const Prospect& b) {
  return a.cost < b.cost || (a.cost == b.cost && a.landmark < b.landmark);
}

// Keeps the cheapest few prospects of each cell of the image.
class Crowds {
 public:
  Crowds(const Pinhole& pinhole, int wanted)
      : cells_per_px_(static_cast<float>(std::sqrt(1.0 * wanted / pinhole.width / pinhole.height))),
        cells_(static_cast<int>(pinhole.width * cells_per_px_) + 1,
               static_cast<int>(pinhole.height * cells_per_px_) + 1) {}

  void add(Prospect prospect) {
    const Eigen::Vector2i at = (prospect.raw_pixel * cells_per_px_).cast<int>();
    Cell& cell = cells_(std::clamp(at.x(), 0, cells_.width() - 1), std::clamp(at.y(), 0, cells_.height() - 1));
    if (prospect.cost >= cell.back().cost) return;
    for (Prospect& rival : cell) {
      if (is_cheaper(prospect, rival)) std::swap(prospect, rival);
    }
  }

  [[nodiscard]] std::vector<int> cheapest(int count) const {
    std::vector<Prospect> all;
    for (const Cell& cell : cells_.pixels()) {
      for (int rank = 0; rank < max_per_cell && cell[rank].landmark >= 0; ++rank)
        all.emplace_back(cell[rank]).cost += crowding_cost * rank;
    }
    const auto end = all.begin() + std::min<int>(count, all.size());
    std::ranges::nth_element(all, end, [](const auto& a, const auto& b) { return is_cheaper(a, b); });
    std::sort(all.begin(), end, [](const auto& a, const auto& b) { return is_cheaper(a, b); });
    std::vector<int> chosen(end - all.begin());
    std::transform(all.begin(), end, chosen.begin(), std::mem_fn(&Prospect::landmark));
    return chosen;
  }

 private:
  static constexpr int max_per_cell = 4;
  using Cell = std::array<Prospect, max_per_cell>;

  float cells_per_px_;
  Image<Cell> cells_;
};

}  // namespace

PerKind<LandmarkIndices> LandmarkChoice::choose(const Setup& setup, const LocalMap& local_map,
                                                const SE3& camera_from_world) const {
  const Vector3 camera_in_world = camera_from_world.inverse().translation;
  const auto focal_px = static_cast<float>(setup.model.pinhole.focal_px());
  PerKind<LandmarkIndices> chosen;
  for_each_kind([&]<class Kind>(Kind kind) {
    const int count = Kind::vertices == 1 ? setup.options.tracking.points : setup.options.tracking.lines;
    Crowds crowds(setup.model.pinhole, count);
    for (int index = 0; index < std::ssize(local_map[kind]); ++index) {
      const Landmark<Kind>& landmark = local_map[kind][index];
      if (!faces(landmark, camera_in_world)) continue;
      std::optional<Prospect> prospect = prospect_of(setup, landmark, camera_from_world * landmark.in_world);
      if (!prospect) continue;
      prospect->cost += misses_[kind][index] + (landmark.is_confirmed ? 0 : unconfirmed_cost);
      if (landmark.range_doubt > 0) {
        const Vector3f ray = (centre_of(landmark.in_world) - camera_in_world).normalized().template cast<float>();
        prospect->cost +=
            cost_per_slack_px * focal_px * landmark.range_doubt * ray.cross(landmark.view_direction).norm();
      }
      prospect->landmark = index;
      crowds.add(*prospect);
    }
    chosen[kind] = crowds.cheapest(count);
  });
  return chosen;
}

void LandmarkChoice::learn(const PerKind<LandmarkIndices>& chosen, const Matches& matches) {
  for_each_kind([&](auto kind) {
    for (float& misses : misses_[kind]) misses *= miss_memory;
    for (const int landmark : chosen[kind]) ++misses_[kind][landmark];
    for (const auto& match : matches[kind].found) misses_[kind][match.landmark] = 0;
  });
}

void LandmarkChoice::carry_over(const LocalMap& from, const LocalMap& to) {
  constexpr float forgotten = 0.05F;
  for_each_kind([&]<class Kind>(Kind kind) {
    std::unordered_map<LandmarkId<Kind>, float> by_id;
    for (std::size_t i = 0; i < from[kind].size(); ++i) {
      if (misses_[kind][i] > forgotten) by_id.emplace(from[kind][i].id, misses_[kind][i]);
    }
    misses_[kind].assign(to[kind].size(), 0);
    for (std::size_t i = 0; i < to[kind].size(); ++i) {
      if (const auto found = by_id.find(to[kind][i].id); found != by_id.end()) misses_[kind][i] = found->second;
    }
  });
}

}  // namespace plumbline
