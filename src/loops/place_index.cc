#include "loops/place_index.h"

#include <algorithm>
#include <cmath>

#include "sparse/signature.h"

namespace plumbline {
namespace {

constexpr int max_vote_distance = 48;

// Each takes about 60 kB, and one with a brief signature 15 kB.
constexpr std::size_t max_full_keyframes = 150;

}  // namespace

PlaceIndex::PlaceIndex(const Atlas& atlas) {
  for (const Keyframe& keyframe : atlas.keyframes) {
    if (atlas.keyframes.size() <= max_full_keyframes) {
      add(keyframe.id, keyframe.features);
    } else {
      add(keyframe.id, atlas.brief_signature(keyframe.id));
    }
  }
}

void PlaceIndex::add(const Keyframe& keyframe) {
  if (indexed_.size() < max_full_keyframes) return add(keyframe.id, keyframe.features);
  add(keyframe.id, brief_signature_of(*keyframe.features, keyframe.landmarks, keyframe.id));
}

void PlaceIndex::add(KeyframeId id, const FeaturesHandle& features) { add(id, full_signature_of(*features.fetch())); }

void PlaceIndex::add(KeyframeId id, const Signature& signature) {
  const auto [indexed, is_new] = indexed_.try_emplace(id);
  if (!is_new) return;
  for_each_kind([&, &entries = indexed->second](auto kind) {
    entries[kind].reserve(signature[kind].size());
    for (const Descriptor& descriptor : signature[kind]) entries[kind].push_back({descriptor, id});
    for (DescriptorTree& tree : forests_[kind].trees) {
      for (const DescriptorTree::Entry& entry : entries[kind]) tree.insert(entry);
    }
  });
}

void PlaceIndex::prune(const Atlas& atlas) {
  const AtlasChanges changes = atlas.changes_since(seen_);
  seen_ = changes.number;
  for (const KeyframeId id : changes.keyframes) {
    const auto indexed = indexed_.find(id);
    if (indexed == indexed_.end() || atlas.keyframes.find(id) != nullptr) continue;
    for_each_kind([&](auto kind) {
      for (DescriptorTree& tree : forests_[kind].trees) {
        for (const DescriptorTree::Entry& entry : indexed->second[kind]) tree.erase(entry);
      }
    });
    indexed_.erase(indexed);
  }
}

std::vector<PlaceCandidate> PlaceIndex::query(const Features& features) const {
  std::vector<PlaceCandidate> ballots;
  std::vector<KeyframeId> alike;
  for_each_kind([&](auto kind) {
    for (const auto& feature : features[kind]) {
      alike.clear();
      for (const DescriptorTree& tree : forests_[kind].trees) {
        const auto candidates = tree.candidates(feature.descriptor);
        for (const DescriptorTree::Entry* entry : candidates) __builtin_prefetch(entry);
        for (const DescriptorTree::Entry* entry : candidates) {
          if (hamming_distance(entry->descriptor, feature.descriptor) <= max_vote_distance)
            alike.push_back(entry->keyframe);
        }
      }
      std::ranges::sort(alike);
      alike.erase(std::unique(alike.begin(), alike.end()), alike.end());
      // As with inverse document frequency, a feature that is found everywhere says little.
      for (const KeyframeId keyframe : alike) ballots.push_back({keyframe, 1 / std::sqrt(alike.size())});
    }
  });

  std::ranges::stable_sort(ballots, {}, &PlaceCandidate::keyframe);
  std::vector<PlaceCandidate> candidates;
  for (const PlaceCandidate& ballot : ballots) {
    if (candidates.empty() || candidates.back().keyframe != ballot.keyframe) candidates.push_back({ballot.keyframe, 0});
    candidates.back().votes += ballot.votes;
  }
  std::ranges::stable_sort(candidates, std::greater{}, &PlaceCandidate::votes);
  return candidates;
}

}  // namespace plumbline
