#pragma once

#include <memory>
#include <optional>
#include <string>

#include "viewer/chunk_store.h"

namespace plumbline {

struct ServerAddress {
  std::string host = "127.0.0.1";
  std::optional<int> port;  // Zero is any free one. By default 8417, unless that is taken.
};

// Serves one page at /, and the changes of a store at /changes, on threads of its own. It reads no file.
class ViewerServer {
 public:
  // Throws an Error if it cannot listen there.
  ViewerServer(const ServerAddress& address, std::string page);
  ~ViewerServer();

  [[nodiscard]] ChunkStore& store();
  [[nodiscard]] const std::string& url() const;

  // Whether a page has asked for changes in the last two seconds.
  [[nodiscard]] bool is_watched() const;

  // Whether a page is open that lacks some of the store. A busy one may be silent for half a minute.
  [[nodiscard]] bool is_awaited() const;
  [[nodiscard]] bool has_pages() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace plumbline
