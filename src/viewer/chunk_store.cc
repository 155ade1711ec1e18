#include "viewer/chunk_store.h"

#include <vector>

namespace plumbline {

void ChunkStore::put(ChunkKey key, std::string bytes) {
  const std::scoped_lock lock(mutex_);
  replace(key, std::move(bytes));
}

void ChunkStore::remove_from(ChunkKey first) {
  const std::scoped_lock lock(mutex_);
  for (auto at = revision_of_.lower_bound(first); at != revision_of_.end() && at->first.kind == first.kind; ++at)
    replace(at->first, {});
}

void ChunkStore::replace(ChunkKey key, std::string bytes) {
  const auto known = revision_of_.find(key);
  if (known == revision_of_.end() ? bytes.empty() : *entries_.at(known->second).bytes == bytes) return;
  if (known != revision_of_.end()) entries_.erase(known->second);
  revision_of_[key] = ++revision_;
  entries_[revision_] = {key, std::make_shared<const std::string>(std::move(bytes))};
}

ChunkStore::Changes ChunkStore::since(Revision revision, std::size_t max_bytes) const {
  Changes changes{.revision = revision};
  std::vector<Entry> due;
  std::unique_lock lock(mutex_);
  auto next = entries_.upper_bound(revision);
  for (std::size_t bytes = 0; next != entries_.end() && bytes < max_bytes; ++next) {
    due.push_back(next->second);
    bytes += next->second.bytes->size() + sizeof(ChunkKey);
    changes.revision = next->first;
  }
  changes.is_complete = next == entries_.end();
  lock.unlock();
  for (const Entry& entry : due) append_chunk(changes.stream, entry.key, *entry.bytes);
  return changes;
}

std::string ChunkStore::latest(ChunkKey key) const {
  const std::scoped_lock lock(mutex_);
  std::string stream;
  if (const auto known = revision_of_.find(key); known != revision_of_.end())
    append_chunk(stream, key, *entries_.at(known->second).bytes);
  return stream;
}

ChunkStore::Revision ChunkStore::revision() const {
  const std::scoped_lock lock(mutex_);
  return revision_;
}

}  // namespace plumbline
