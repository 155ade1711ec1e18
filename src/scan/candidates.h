// Which photos show which triangles, and how well.
#pragma once

#include "scan/photo.h"
#include "scan/topology.h"

namespace plumbline {

struct Candidate {
  int photo = 0;
  // The logarithm of the finest detail that the photo shows there, in metres, with penalties for doubts.
  float cost = 0;
  bool is_clear = false;  // Nothing nearer is close by in the image, and the photo's own depth agrees.
};

// The best few for one triangle, the best first.
class Candidates {
 public:
  static constexpr int capacity = 16;

  void offer(const Candidate& candidate);

  [[nodiscard]] std::span<const Candidate> all() const { return {items_.data(), count_}; }
  // Its place in all(), or -1.
  [[nodiscard]] int find(int photo) const;

 private:
  std::array<Candidate, capacity> items_{};
  std::size_t count_ = 0;
};

// The mesh needs its normals. `tolerance_m` is how far it may lie from the true surface.
std::vector<Candidates> find_candidates(const Mesh& mesh, std::span<const Photo> photos, const Lens& lens,
                                        double tolerance_m, const ProgressReport& progress);

}  // namespace plumbline
