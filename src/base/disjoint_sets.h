#pragma once

#include <numeric>
#include <vector>

namespace plumbline {

// Union-find. The caller chooses which root survives.
class DisjointSets {
 public:
  explicit DisjointSets(int size) : parents_(size) { std::iota(parents_.begin(), parents_.end(), 0); }

  int add() { return parents_.emplace_back(static_cast<int>(parents_.size())); }
  void attach(int root, int to_root) { parents_[root] = to_root; }

  int root_of(int member) {
    while (parents_[member] != member) member = parents_[member] = parents_[parents_[member]];
    return member;
  }

 private:
  std::vector<int> parents_;
};

}  // namespace plumbline
