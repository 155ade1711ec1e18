#include "system/change_finder.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "geometry/depth_noise.h"

namespace plumbline {
namespace {

constexpr double change_margin_m = 0.06, change_margin_share = 0.03, change_margin_sigmas = 3;
constexpr std::size_t min_change_facets = 5;  // Of every second one: about a twentieth of the image's width, squared.
constexpr double max_moving_changed_share = 0.5;
// From the same place, a camera at rest would have measured anything this near.
constexpr double sure_range_share = 0.75;
constexpr double same_place_m = 0.3;

// What a view saw in the direction of a point.
enum class Sighted { nothing, it_or_nearer, beyond, void_there };

std::optional<Eigen::Vector2i> facet_at(const Lens& lens, const Surface& surface, const Vector3& point) {
  const std::optional<Vector2> raw = lens.find_in_image(surface.depth_from_colour * point);
  if (!raw) return std::nullopt;
  const Eigen::Vector2i at = ((raw->array() + 0.5) / surface.cell_px).cast<int>();
  const bool is_inside =
      surface.facets.contains(at.x() - 1, at.y() - 1) && surface.facets.contains(at.x() + 1, at.y() + 1);
  return is_inside ? std::optional(at) : std::nullopt;
}

// The facets around have to say the same, since the point may lie on an edge.
Sighted sight(const ChangeRules& rules, const Surface& surface, const Vector3& point) {
  const std::optional<Eigen::Vector2i> at = facet_at(rules.lens, surface, point);
  if (!at) return Sighted::nothing;
  constexpr int facets_around = 9;
  const double limit_m = point.z() + rules.margin_m(point.z());
  int measured = 0;
  for (const int dy : {0, -1, 1}) {
    for (const int dx : {0, -1, 1}) {
      const Facet& facet = surface.facets(at->x() + dx, at->y() + dy);
      if (facet.has_position() && facet.position.z() < limit_m) return Sighted::it_or_nearer;
      measured += static_cast<int>(facet.has_position());
    }
  }
  return measured == facets_around ? Sighted::beyond : measured == 0 ? Sighted::void_there : Sighted::nothing;
}

template <class Visit>
void visit_every_second(const Surface& surface, double range_m, const Visit& visit) {
  for (int y = 0; y < surface.facets.height(); ++y) {
    for (int x = y % 2; x < surface.facets.width(); x += 2) {
      const Facet& facet = surface.facets(x, y);
      if (facet.has_position() && facet.position.z() <= range_m) visit(x, y, facet.position.cast<double>().eval());
    }
  }
}

class ChangeFinder {
 public:
  ChangeFinder(const ChangeRules& rules, const Surface& now, std::span<const Witness> witnesses, bool is_at_rest)
      : rules_(rules),
        now_(now),
        witnesses_(witnesses),
        is_at_rest_(is_at_rest),
        marks_(now.facets.width(), now.facets.height()) {}

  std::vector<Change> find() && {
    int measured = 0, come = 0;
    visit_every_second(now_, rules_.range_m, [&](int x, int y, const Vector3& point) {
      ++measured;
      if (!has_come(point)) return;
      marks_(x, y) = {point};
      ++come;
    });
    if (!is_at_rest_ && come > max_moving_changed_share * measured) return {};
    for (std::size_t witness = 0; witness < witnesses_.size(); ++witness) mark_gone(witness);
    return gather();
  }

 private:
  struct Mark {
    Vector3 point;
    bool leaves_void = false;
  };

  [[nodiscard]] Sighted sight_of(const Witness& witness, const Vector3& point) const {
    return sight(rules_, *witness.surface, witness.witness_from_camera * point);
  }

  // Whether a later glimpse has shown the point, or that it is not there.
  [[nodiscard]] bool is_overruled(std::size_t witness, const Vector3& point) const {
    return std::ranges::any_of(witnesses_.subspan(witness + 1), [&](const Witness& later) {
      if (!later.is_glimpse) return false;
      const Vector3 seen = later.witness_from_camera * point;
      const Facet* const facet = later.surface->facet_towards(seen, rules_.lens);
      return facet != nullptr && facet->position.z() > seen.z() - rules_.margin_m(seen.z());
    });
  }

  [[nodiscard]] bool has_come(const Vector3& point) const {
    const bool is_sure = is_at_rest_ && point.z() < sure_range_share * rules_.range_m;
    for (std::size_t i = 0; i < witnesses_.size(); ++i) {
      const Witness& witness = witnesses_[i];
      const Sighted sighted = sight_of(witness, point);
      const bool was_void = sighted == Sighted::void_there && is_sure && !witness.is_glimpse &&
                            witness.witness_from_camera.translation.norm() < same_place_m;
      if ((sighted == Sighted::beyond || was_void) && !is_overruled(i, point)) return true;
    }
    return false;
  }

  // A hole may be a black thing, or one that is too near. So it counts only where a keyframe has one too.
  [[nodiscard]] bool is_void_again(const Witness& witness, const Vector3& point) const {
    return witness.is_glimpse && std::ranges::any_of(witnesses_, [&](const Witness& other) {
             return !other.is_glimpse && sight_of(other, point) == Sighted::void_there;
           });
  }

  void mark_gone(std::size_t index) {
    const Witness& witness = witnesses_[index];
    const SE3 camera_from_witness = witness.witness_from_camera.inverse();
    visit_every_second(*witness.surface, rules_.range_m, [&](int, int, const Vector3& seen) {
      const Vector3 point = camera_from_witness * seen;
      if (point.z() > rules_.range_m) return;
      const Sighted sighted = sight(rules_, now_, point);
      const bool leaves_void = sighted == Sighted::void_there && is_void_again(witness, point);
      if ((sighted != Sighted::beyond && !leaves_void) || is_overruled(index, point)) return;
      if (const auto at = facet_at(rules_.lens, now_, point)) marks_(at->x(), at->y()) = {point, leaves_void};
    });
  }

  std::vector<Change> gather() {
    std::vector<Change> changes;
    Change change;
    const auto take = [&](int x, int y) {
      const std::optional<Mark> mark = marks_.contains(x, y) ? std::exchange(marks_(x, y), {}) : std::nullopt;
      if (!mark) return;
      change.facets.emplace_back(x, y);
      change.points.push_back(mark->point);
      change.leaves_void |= mark->leaves_void;
    };
    for (int y = 0; y < marks_.height(); ++y) {
      for (int x = 0; x < marks_.width(); ++x) {
        take(x, y);
        for (std::size_t next = 0; next < change.facets.size();) {
          const Eigen::Vector2i at = change.facets[next++];
          for (const int dy : {-1, 0, 1}) {
            for (const int dx : {-1, 0, 1}) take(at.x() + dx, at.y() + dy);
          }
        }
        if (change.facets.size() >= min_change_facets) changes.push_back(change);
        change = {};
      }
    }
    return changes;
  }

  const ChangeRules& rules_;
  const Surface& now_;
  std::span<const Witness> witnesses_;
  bool is_at_rest_;
  Image<std::optional<Mark>> marks_;
};

}  // namespace

double ChangeRules::margin_m(double depth_m) const {
  return change_margin_m + change_margin_share * depth_m + change_margin_sigmas * depth_sigma_m(depth_m, noise);
}

std::vector<Change> find_changes(const ChangeRules& rules, const Surface& now, std::span<const Witness> witnesses,
                                 bool is_at_rest) {
  return ChangeFinder(rules, now, witnesses, is_at_rest).find();
}

}  // namespace plumbline
