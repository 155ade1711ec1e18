#pragma once

#include <cstddef>
#include <memory>

#include "plumbline/dense_view.h"

namespace plumbline {

/// A dense map of any size in a bounded number of vertices, to draw or to send. A map that fits is shown whole. Of a
/// larger one, the parts that changed last keep their detail, and the rest is thinned. A call reads only what has
/// changed since the last. Use one object from one thread at a time.
class DenseOverview {
 public:
  /// Without a limit, it takes one that suits Options::memory_mb.
  explicit DenseOverview(DenseView map, std::size_t max_vertices = 0);
  ~DenseOverview();
  DenseOverview(DenseOverview&&) noexcept;
  DenseOverview& operator=(DenseOverview&&) noexcept;

  /// Like DenseView::changes().
  [[nodiscard]] MapChanges changes();
  /// Like DenseView::cloud().
  [[nodiscard]] Cloud cloud();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace plumbline
