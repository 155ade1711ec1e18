// Which landmarks to follow. A few hundred that are spread over the image hold a pose as well as all of them.
#pragma once

#include <vector>

#include "sparse/local_map.h"
#include "tracking/matches.h"

namespace plumbline {

template <class Kind>
using LandmarkIndices = std::vector<int>;

class LandmarkChoice {
 public:
  // Those in view that are likeliest to be found, and least crowded. Any first few of them are spread out too.
  [[nodiscard]] PerKind<LandmarkIndices> choose(const Setup& setup, const LocalMap& local_map,
                                                const SE3& camera_from_world) const;

  // A landmark that was chosen and not found gives way to its neighbours for a while.
  void learn(const PerKind<LandmarkIndices>& chosen, const Matches& matches);

  // Has to follow every change of the local map.
  void carry_over(const LocalMap& from, const LocalMap& to);

 private:
  template <class Kind>
  using Misses = std::vector<float>;  // Fading counts, one for each landmark of the local map.

  PerKind<Misses> misses_;
};

}  // namespace plumbline
