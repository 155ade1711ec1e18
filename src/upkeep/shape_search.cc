#include "upkeep/shape_search.h"

#include <algorithm>
#include <numbers>
#include <utility>

#include "geometry/so3.h"

namespace plumbline {
namespace {

constexpr double rough_allowance = 1.6;
constexpr double start_offset_share = 0.7;  // Of a rough pose's error.

constexpr double same_match_spacings = 3;
constexpr double rival_merit_share = 0.85;

// Without a guess. Two visits of one real room have a likeness of about 0.4, and a conflict of up to 0.03.
constexpr double min_likeness = 0.22;
constexpr double max_unguided_conflict = 0.05;

constexpr int voting_level = 2;
constexpr int headings = 72;
constexpr int peaks_per_heading = 3;
constexpr std::size_t max_voters_per_facing = 120;
constexpr std::size_t max_voting_targets = 20'000;
constexpr double max_vote_cells = 2e6, vote_cell_growth = 1.25;
constexpr float min_vote_cosine = 0.9F;
constexpr std::size_t max_tried_peaks = 24;

// Fits each start, and follows to the finest level only those that have not met another on the way.
std::vector<ShapeMatch> fit_all(const SeenShape& target, const SeenShape& source, std::vector<SE3> poses,
                                int from_level) {
  for (int level = from_level; level >= 0; --level) {
    std::vector<SE3> distinct;
    for (const SE3& start : poses) {
      const SE3 pose = fit_shape(target, source, start, level, level);
      const auto is_same = [&](const SE3& other) {
        return displacement_m(source, pose, other) < target.level(level).spacing_m() / 2;
      };
      if (std::ranges::none_of(distinct, is_same)) distinct.push_back(pose);
    }
    poses = std::move(distinct);
  }
  std::vector<ShapeMatch> matches;
  matches.reserve(poses.size());
  for (const SE3& pose : poses) matches.push_back({pose, compare_shapes(target, source, pose)});
  return matches;
}

std::optional<ShapeMatch> sole_winner(const SeenShape& source, std::vector<ShapeMatch> matches) {
  std::erase_if(matches, [](const ShapeMatch& match) { return !match.agreement.is_consistent(); });
  const auto best = std::ranges::max_element(matches, {}, [](const auto& match) { return match.agreement.merit(); });
  if (best == matches.end() || !best->agreement.is_firm()) return std::nullopt;
  const auto is_rival = [&](const ShapeMatch& other) {
    return other.agreement.merit() > rival_merit_share * best->agreement.merit() &&
           displacement_m(source, other.target_from_source, best->target_from_source) >
               same_match_spacings * source.spacing_m();
  };
  return std::ranges::any_of(matches, is_rival) ? std::nullopt : std::optional(*best);
}

Eigen::AlignedBox3d bounds_of(std::span<const Surfel> surfels) {
  Eigen::AlignedBox3d bounds;
  for (const Surfel& surfel : surfels) bounds.extend(surfel.position.cast<double>());
  return bounds;
}

std::vector<Surfel> turned(std::vector<Surfel> surfels, const Matrix3& rotation) {
  for (Surfel& surfel : surfels) {
    surfel.position = rotation.cast<float>() * surfel.position;
    surfel.normal = rotation.cast<float>() * surfel.normal;
  }
  return surfels;
}

// As many for each way that they face, or the floor would outvote all that tells one position on it from another.
std::vector<Surfel> voters_of(std::span<const Surfel> surfels) {
  std::array<std::vector<Surfel>, 6> by_facing;
  for (const Surfel& surfel : surfels) by_facing[facing_of(surfel.normal)].push_back(surfel);
  std::vector<Surfel> voters;
  for (const std::vector<Surfel>& some : by_facing)
    std::ranges::copy(thinned(some, max_voters_per_facing), std::back_inserter(voters));
  return voters;
}

struct ShiftPeak {
  Vector3 shift;
  int votes;
};

// Each voter votes once for every shift that would lay it on a surfel which faces its way: a Hough transform.
std::vector<ShiftPeak> best_shifts(std::span<const Surfel> targets, std::span<const Surfel> voters, double cell_m) {
  const Eigen::AlignedBox3d there = bounds_of(targets), here = bounds_of(voters);
  const Vector3 least = there.min() - here.max(), extent = there.sizes() + here.sizes();
  while ((extent.array() / cell_m + 3).prod() > max_vote_cells) cell_m *= vote_cell_growth;
  const Eigen::Array3i size = (extent.array() / cell_m).cast<int>() + 3;
  const Eigen::Array3i stride(1, size.x(), size.x() * size.y());
  std::vector<int> votes(size.prod()), last_voter(votes.size(), -1);
  for (int voter = 0; voter < std::ssize(voters); ++voter) {
    for (const Surfel& target : targets) {
      if (target.normal.dot(voters[voter].normal) < min_vote_cosine) continue;
      const Vector3 shift = target.position.cast<double>() - voters[voter].position.cast<double>();
      const int first = (((shift - least).array() / cell_m).cast<int>() * stride).sum();
      for (int corner = 0; corner < 8; ++corner) {
        const int cell = first + corner % 2 + corner / 2 % 2 * stride.y() + corner / 4 * stride.z();
        if (std::exchange(last_voter[cell], voter) != voter) ++votes[cell];
      }
    }
  }

  constexpr double peak_radius_cells = 2.5;
  std::vector<ShiftPeak> peaks;
  while (std::ssize(peaks) < peaks_per_heading) {
    ShiftPeak best{Vector3::Zero(), 0};
    for (int cell = 0; cell < std::ssize(votes); ++cell) {
      if (votes[cell] <= best.votes) continue;
      const Eigen::Vector3i at(cell % size.x(), cell / stride.y() % size.y(), cell / stride.z());
      const Vector3 shift = least + cell_m * at.cast<double>();
      const auto is_near = [&](const auto& peak) { return (peak.shift - shift).norm() < peak_radius_cells * cell_m; };
      if (std::ranges::none_of(peaks, is_near)) best = {shift, votes[cell]};
    }
    if (best.votes == 0) break;
    peaks.push_back(best);
  }
  return peaks;
}

}  // namespace

bool RoughPose::allows(const SE3& other) const {
  return (other * pivot - target_from_source * pivot).norm() < rough_allowance * error_m &&
         (other * target_from_source.inverse()).angle_rad() < rough_allowance * error_rad;
}

std::optional<ShapeMatch> match_shape_near(const SeenShape& target, const SeenShape& source, const RoughPose& rough) {
  const SE3 from_pivot{Matrix3::Identity(), rough.pivot};
  std::vector<SE3> starts{rough.target_from_source};
  for (int axis = 0; axis < 6; ++axis) {
    for (const double share : {-start_offset_share, start_offset_share}) {
      const Vector6 twist = share * (axis < 3 ? rough.error_rad : rough.error_m) * Vector6::Unit(axis);
      starts.push_back(rough.target_from_source * from_pivot * SE3::exp(twist) * from_pivot.inverse());
    }
  }
  // The coarsest level reaches furthest, but blurs a small shape beyond recognition.
  std::vector<ShapeMatch> matches = fit_all(target, source, starts, SeenShape::levels - 1);
  std::ranges::move(fit_all(target, source, starts, SeenShape::levels - 2), std::back_inserter(matches));
  std::erase_if(matches, [&](const ShapeMatch& match) { return !rough.allows(match.target_from_source); });
  return sole_winner(source, std::move(matches));
}

std::optional<ShapeMatch> match_shape_anywhere(const SeenShape& target, const Vector3& target_up,
                                               const SeenShape& source, const Vector3& source_up) {
  if (target.surfels().empty() || source.surfels().empty()) return std::nullopt;
  const Matrix3 level_from_target = rotation_between(target_up, Vector3::UnitZ());
  const Matrix3 level_from_source = rotation_between(source_up, Vector3::UnitZ());
  const std::vector<Surfel> targets =
      turned(thinned(target.level(voting_level).surfels(), max_voting_targets), level_from_target);
  const std::vector<Surfel> voters =
      voters_of(turned(thinned(source.level(voting_level).surfels(), max_voting_targets), level_from_source));
  const double cell_m = target.level(voting_level).spacing_m();

  std::vector<std::pair<int, SE3>> peaks;
  for (int heading = 0; heading < headings; ++heading) {
    const Matrix3 turn = rotation_exp(2 * std::numbers::pi * heading / headings * Vector3::UnitZ());
    for (const auto& [shift, votes] : best_shifts(targets, turned(voters, turn), cell_m))
      peaks.emplace_back(votes, SE3{level_from_target.transpose()} * SE3{turn * level_from_source, shift});
  }
  std::ranges::stable_sort(peaks, std::greater{}, [](const auto& peak) { return peak.first; });
  std::vector<SE3> starts;
  for (const auto& peak : peaks) {
    const auto is_near = [&](const SE3& start) { return displacement_m(source, start, peak.second) < 2 * cell_m; };
    if (starts.size() < max_tried_peaks && std::ranges::none_of(starts, is_near)) starts.push_back(peak.second);
  }
  std::vector<ShapeMatch> matches = fit_all(target, source, std::move(starts), voting_level);
  std::erase_if(matches, [](const ShapeMatch& match) {
    return match.agreement.likeness.value_or(0) < min_likeness || match.agreement.conflict > max_unguided_conflict;
  });
  return sole_winner(source, std::move(matches));
}

Upright upright_of(const SeenShape& shape, const std::optional<Vector3>& gravity) {
  Cloud cloud;
  cloud.reserve(shape.surfels().size());
  for (const auto& [at, normal, pattern, facets] : shape.surfels())
    cloud.push_back({{at.x(), at.y(), at.z()}, {normal.x(), normal.y(), normal.z()}});
  CameraBearing cameras;
  for (const View& view : shape.witnesses()) cameras.add(view.camera_from_world.inverse());
  return find_upright(PointStream::of(cloud), shape.spacing_m(), cameras,
                      gravity ? std::optional<Vector3>(-*gravity) : std::nullopt);
}

}  // namespace plumbline
