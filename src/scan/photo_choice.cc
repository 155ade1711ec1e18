#include "scan/photo_choice.h"

#include <algorithm>

namespace plumbline {
namespace {

// A seam costs as much as a strip along it, this many times as wide as the finest detail, whose cost is higher by one.
constexpr float seam_width_in_details = 4;
constexpr int belief_sweeps = 10;

using Costs = std::array<float, Candidates::capacity>;

// Min-sum belief propagation on the triangles, with Potts's model for the seams.
class ChoiceMessages {
 public:
  ChoiceMessages(const Mesh& mesh, const Neighbours& neighbours, std::span<const Candidates> candidates)
      : mesh_(mesh), neighbours_(neighbours), candidates_(candidates), received_(neighbours.size()) {}

  void send_from(int triangle) {
    const std::span own = candidates_[triangle].all();
    if (own.empty()) return;
    const Costs belief = belief_of(triangle);
    for (int edge = 0; edge < 3; ++edge) {
      const int other = neighbours_[triangle][edge];
      if (other == Edges::none) continue;
      float least = INFINITY;
      for (std::size_t i = 0; i < own.size(); ++i) least = std::min(least, belief[i] - received_[triangle][edge][i]);
      const float seam = seam_cost(triangle, edge);
      Costs& message = received_[other][std::ranges::find(neighbours_[other], triangle) - neighbours_[other].begin()];
      for (int j = 0; const Candidate& candidate : candidates_[other].all()) {
        const int i = candidates_[triangle].find(candidate.photo);
        message[j++] = i < 0 ? seam : std::min(seam, belief[i] - received_[triangle][edge][i] - least);
      }
    }
  }

  // A neighbour that has decided counts by its choice, which settles ties alike on both sides.
  [[nodiscard]] int decide(int triangle, std::span<const int> decided) const {
    const std::span own = candidates_[triangle].all();
    if (own.empty()) return no_photo;
    Costs belief = belief_of(triangle);
    for (int edge = 0; edge < 3; ++edge) {
      const int other = neighbours_[triangle][edge];
      if (other == Edges::none || decided[other] == no_photo) continue;
      const float seam = seam_cost(triangle, edge);
      for (std::size_t i = 0; i < own.size(); ++i)
        belief[i] += (own[i].photo == decided[other] ? 0 : seam) - received_[triangle][edge][i];
    }
    return own[std::min_element(belief.begin(), belief.begin() + own.size()) - belief.begin()].photo;
  }

 private:
  [[nodiscard]] Costs belief_of(int triangle) const {
    const std::span own = candidates_[triangle].all();
    const float area_m2 = area_vector(mesh_, mesh_.triangles[triangle]).norm();
    const auto& [first, second, third] = received_[triangle];
    Costs belief{};
    for (std::size_t i = 0; i < own.size(); ++i)
      belief[i] = area_m2 * (own[i].cost - own[0].cost) + first[i] + second[i] + third[i];
    return belief;
  }

  [[nodiscard]] float seam_cost(int triangle, int edge) const {
    const Triangle& corners = mesh_.triangles[triangle];
    const float length_m = (position_at(mesh_, corners[edge]) - position_at(mesh_, corners[(edge + 1) % 3])).norm();
    return length_m * seam_width_in_details * std::exp(candidates_[triangle].all()[0].cost);
  }

  const Mesh& mesh_;
  const Neighbours& neighbours_;
  std::span<const Candidates> candidates_;
  std::vector<std::array<Costs, 3>> received_;  // Across each edge.
};

}  // namespace

std::vector<int> choose_photos(const Mesh& mesh, const Neighbours& neighbours, std::span<const Candidates> candidates) {
  const int count = static_cast<int>(neighbours.size());
  ChoiceMessages beliefs(mesh, neighbours, candidates);
  for (int sweep = 0; sweep < belief_sweeps; ++sweep) {
    for (int i = 0; i < count; ++i) beliefs.send_from(sweep % 2 == 0 ? i : count - 1 - i);
  }
  std::vector<int> choice(count, no_photo);
  for (int pass = 0; pass < 2; ++pass) {
    for (int i = 0; i < count; ++i) choice[i] = beliefs.decide(i, choice);
  }
  return choice;
}

}  // namespace plumbline
