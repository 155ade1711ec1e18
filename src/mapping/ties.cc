#include "mapping/ties.h"

#include <algorithm>
#include <map>

#include "geometry/positive.h"
#include "optimize/terms.h"

namespace plumbline {
namespace {

constexpr std::size_t max_ties = 3;
constexpr int min_tie_support = 6;

// A prior of 100 m on a vertex, for one that two views from the same place leave without a depth.
constexpr double vertex_prior_information = 1e-4;

struct Bond {
  PoseModel pose;
  int support = 0;
};

template <class Kind>
auto vertex_models(const Setup& setup, const Keyframe& keyframe, int feature, const MappedLandmark<Kind>& landmark) {
  const auto vertices = vertices_of(keyframe.camera_from_world * landmark.in_world);
  return Term<Kind>(setup.model, measurement_of((*keyframe.features)[Kind{}][feature]), vertices)
      .linearize(setup.model, vertices);
}

// Of a gentle bend along k views, a landmark's track resists k (k + 1) / 6 times as much as its k − 1 steps would
// alone.
double track_factor(std::size_t observers) {
  constexpr std::size_t longest_track = 6;  // Further observers are mostly of other visits.
  const auto k = static_cast<double>(std::min(observers, longest_track));
  return k * (k + 1) / 6;
}

// Two views that know a vertex with information A and B know their offset with A (A + B)⁻¹ B.
template <class Kind>
void add_to_bond(const Setup& setup, const Keyframe& keyframe, int feature, const Keyframe& source, int source_feature,
                 const MappedLandmark<Kind>& landmark, Bond& bond) {
  const auto own = vertex_models(setup, keyframe, feature, landmark),
             other = vertex_models(setup, source, source_feature, landmark);
  const auto vertices = vertices_of(keyframe.camera_from_world * landmark.in_world);
  const Matrix3 turn = keyframe.camera_from_world.rotation * source.camera_from_world.rotation.transpose();
  for (int v = 0; v < Kind::vertices; ++v) {
    const Matrix3 &a = own[v].hessian, b = turn * other[v].hessian * turn.transpose();
    const Matrix3 both = a * (a + b + vertex_prior_information * Matrix3::Identity()).inverse() * b;
    if (both.allFinite())
      bond.pose.add({track_factor(landmark.observations.size()) * (both + both.transpose()) / 2}, vertices[v]);
  }
  bond.support += Kind::vertices;
}

// Two views without depth say nothing of how far apart they are. It is the landmarks of a third that do.
void add_step_length(const Keyframe& keyframe, const Keyframe& source, Bond& bond) {
  constexpr double sigma_share = 0.01, sigma_rad = 0.001;
  const Vector3 step = (keyframe.camera_from_world * source.camera_from_world.inverse()).translation;
  const Vector3 row = step.normalized() / (sigma_share * step.norm() + sigma_rad * keyframe.features.scene_depth_m());
  bond.pose.hessian.bottomRightCorner<3, 3>() += row * row.transpose();
}

std::vector<Tie> ties_of(const Setup& setup, const Atlas& atlas, const Keyframe& keyframe) {
  std::map<KeyframeId, Bond> bonds;
  for_each_kind([&](auto kind) {
    for (int feature = 0; feature < std::ssize(keyframe.landmarks[kind]); ++feature) {
      if (!keyframe.landmarks[kind][feature]) continue;
      const auto& landmark = atlas.landmarks[kind][keyframe.landmarks[kind][feature]];
      Observation partner{KeyframeId::none, 0};
      for (const Observation observation : landmark.observations) {
        if (observation.keyframe < keyframe.id && observation.keyframe > partner.keyframe) partner = observation;
      }
      if (partner.keyframe == KeyframeId::none) continue;
      add_to_bond(setup, keyframe, feature, atlas.keyframes[partner.keyframe], partner.feature, landmark,
                  bonds[partner.keyframe]);
    }
  });

  std::vector<Tie> ties;
  for (auto& [source, bond] : bonds) {
    if (setup.is_mono()) add_step_length(keyframe, atlas.keyframes[source], bond);
    const Matrix6 information = (bond.pose.hessian + bond.pose.hessian.transpose()) / 2;
    const bool is_sound = is_positive_definite(information + unmeasured_edge_information());
    if (bond.support >= min_tie_support && is_sound)
      ties.push_back({source, information + unmeasured_edge_information()});
  }
  std::ranges::stable_sort(ties, std::greater{}, [&](const Tie& tie) { return bonds[tie.source].support; });
  return {ties.begin(), ties.begin() + static_cast<std::ptrdiff_t>(std::min(ties.size(), max_ties))};
}

}  // namespace

void measure_ties(const Setup& setup, KeyframeId id, Atlas& atlas) {
  const Keyframe* const keyframe = std::as_const(atlas).keyframes.find(id);
  if (keyframe != nullptr && !keyframe->ties) atlas.keyframes[id].ties = ties_of(setup, atlas, *keyframe);
}

}  // namespace plumbline
