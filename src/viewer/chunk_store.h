#pragma once

#include <map>
#include <memory>
#include <mutex>

#include "viewer/chunk.h"

namespace plumbline {

// The latest version of every chunk, for any number of readers at any pace. Any thread may call any function.
class ChunkStore final : public ChunkSink {
 public:
  using Revision = std::uint64_t;

  // The same bytes again are no change.
  void put(ChunkKey key, std::string bytes) override;
  void remove_from(ChunkKey first) override;

  struct Changes {
    std::string stream;
    Revision revision = 0;  // To ask with next time.
    bool is_complete = true;
  };
  // The oldest changes first. It stops after the chunk that passes this size.
  [[nodiscard]] Changes since(Revision revision, std::size_t max_bytes) const;

  // One chunk out of turn, as a stream. Empty if there is none.
  [[nodiscard]] std::string latest(ChunkKey key) const;

  [[nodiscard]] Revision revision() const;

 private:
  struct Entry {
    ChunkKey key;
    std::shared_ptr<const std::string> bytes;
  };

  void replace(ChunkKey key, std::string bytes);

  mutable std::mutex mutex_;
  Revision revision_ = 0;
  std::map<Revision, Entry> entries_;
  std::map<ChunkKey, Revision> revision_of_;
};

}  // namespace plumbline
