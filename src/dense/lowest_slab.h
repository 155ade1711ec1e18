#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <vector>

namespace plumbline {

// Of samples in the order of their heights, those of the lowest level that is large enough, or none. It needs a slab
// that holds `min_count` samples and `min_share` of the fullest slab's. `share_a_slab` takes a lower and a higher one.
template <class Sample, class ShareASlab>
std::span<const Sample> lowest_large_slab(const std::vector<Sample>& samples, double min_count, double min_share,
                                          const ShareASlab& share_a_slab) {
  if (samples.empty()) return {};
  std::vector<std::ptrdiff_t> counts(samples.size());  // In the slab that starts at each sample.
  for (std::ptrdiff_t first = 0, end = 0; first < std::ssize(samples); ++first) {
    while (end < std::ssize(samples) && share_a_slab(samples[first], samples[end])) ++end;
    counts[first] = end - first;
  }
  const double enough = std::max(min_count, min_share * static_cast<double>(std::ranges::max(counts)));
  const auto lowest =
      std::ranges::find_if(counts, [&](std::ptrdiff_t count) { return static_cast<double>(count) >= enough; });
  if (lowest == counts.end()) return {};
  const auto best = std::max_element(lowest, lowest + *lowest);  // That slab may hold only the level's lower part.
  return std::span(samples).subspan(best - counts.begin(), *best);
}

}  // namespace plumbline
