#pragma once

#include <algorithm>
#include <vector>

namespace plumbline {

// Of an even number of values, the greater of the two in the middle. There must be at least one.
template <class Value>
Value upper_median(std::vector<Value> values) {
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::ranges::nth_element(values, middle);
  return *middle;
}

}  // namespace plumbline
