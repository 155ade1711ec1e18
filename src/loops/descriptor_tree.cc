#include "loops/descriptor_tree.h"

#include <algorithm>
#include <array>
#include <cstdlib>

namespace plumbline {
namespace {

constexpr std::size_t leaf_capacity = 32;

int bit_of(const Descriptor& descriptor, int bit) { return static_cast<int>((descriptor[bit / 64] >> (bit % 64)) & 1); }

}  // namespace

int DescriptorTree::leaf_of(const Descriptor& descriptor) const {
  int node = 0;
  while (nodes_[node].bit >= 0) node = nodes_[node].index + bit_of(descriptor, nodes_[node].bit);
  return node;
}

std::span<const DescriptorTree::Entry* const> DescriptorTree::candidates(const Descriptor& descriptor) const {
  return leaves_[nodes_[leaf_of(descriptor)].index];
}

void DescriptorTree::insert(const Entry& entry) {
  const int node = leaf_of(entry.descriptor);
  std::vector<const Entry*>& leaf = leaves_[nodes_[node].index];
  if (leaf.size() == leaf_capacity) leaf.erase(leaf.begin());  // It could not be split, so its entries are all alike.
  leaf.push_back(&entry);
  if (leaf.size() == leaf_capacity) split(node);
}

void DescriptorTree::erase(const Entry& entry) { std::erase(leaves_[nodes_[leaf_of(entry.descriptor)].index], &entry); }

// On the bit that comes nearest to halving the leaf.
void DescriptorTree::split(int node) {
  const int first = nodes_[node].index;
  std::vector<const Entry*>& leaf = leaves_[first];

  // Eight counters to a word: counts[word][shift] holds, in byte b, the ones at bit 64 word + 8 b + 2 shift + parity.
  std::array<std::array<std::uint64_t, 4>, 4> counts{};
  for (const Entry* entry : leaf) {
    for (int word = 0; word < 4; ++word) {
      for (int shift = 0; shift < 4; ++shift) {
        counts[word][shift] += (entry->descriptor[word] >> (2 * shift + parity_)) & 0x0101010101010101;
      }
    }
  }
  constexpr int half = leaf_capacity / 2;
  int best_bit = -1, best_imbalance = half;
  for (int bit = parity_; bit < 256; bit += 2) {
    const int ones = static_cast<int>((counts[bit / 64][bit % 8 / 2] >> (bit % 64 / 8 * 8)) & 0xff);
    if (std::abs(ones - half) >= best_imbalance) continue;
    best_bit = bit;
    best_imbalance = std::abs(ones - half);
  }
  if (best_bit < 0) return;

  const auto ones =
      std::ranges::stable_partition(leaf, [&](const Entry* e) { return bit_of(e->descriptor, best_bit) == 0; });
  std::vector<const Entry*> second;
  second.reserve(leaf_capacity);
  second.assign(ones.begin(), ones.end());
  leaf.erase(ones.begin(), ones.end());

  nodes_[node] = {best_bit, static_cast<std::int32_t>(nodes_.size())};
  nodes_.push_back({-1, first});
  nodes_.push_back({-1, static_cast<std::int32_t>(leaves_.size())});
  leaves_.push_back(std::move(second));
}

}  // namespace plumbline
