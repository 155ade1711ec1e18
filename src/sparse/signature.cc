#include "sparse/signature.h"

#include <algorithm>

namespace plumbline {
namespace {

constexpr std::size_t brief_points = 200, brief_lines = 30;

// Evenly from the list, and so from all levels and all parts of the image.
void take_evenly(const std::vector<Descriptor>& offered, std::size_t wanted, std::vector<Descriptor>& taken) {
  const std::size_t count = std::min(offered.size(), wanted - taken.size());
  for (std::size_t i = 0; i < count; ++i) taken.push_back(offered[i * offered.size() / count]);
}

}  // namespace

bool has_any_depth(const Features& features) {
  return std::ranges::any_of(features.points, &Keypoint::has_depth) ||
         std::ranges::any_of(features.lines, &Keyline::has_depth);
}

Signature full_signature_of(const Features& features) {
  const bool takes_all = !has_any_depth(features);
  Signature signature;
  for_each_kind([&](auto kind) {
    for (const auto& feature : features[kind]) {
      if (takes_all || feature.has_depth()) signature[kind].push_back(feature.descriptor);
    }
  });
  return signature;
}

Signature brief_signature_of(const Features& features, const PerKind<LandmarkIds>& landmarks, KeyframeId id) {
  const bool takes_all = !has_any_depth(features);
  Signature signature;
  for_each_kind([&]<class Kind>(Kind kind) {
    std::vector<Descriptor> recognised, others;
    for (std::size_t i = 0; i < features[kind].size(); ++i) {
      const bool is_recognised = landmarks[kind][i] && landmarks[kind][i].origin != id;
      if (takes_all || features[kind][i].has_depth())
        (is_recognised ? recognised : others).push_back(features[kind][i].descriptor);
    }
    const std::size_t wanted = Kind::vertices == 1 ? brief_points : brief_lines;
    take_evenly(recognised, wanted, signature[kind]);
    take_evenly(others, wanted, signature[kind]);
  });
  return signature;
}

}  // namespace plumbline
