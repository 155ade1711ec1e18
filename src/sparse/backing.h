#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "features/features.h"
#include "sparse/journal.h"
#include "sparse/landmark.h"

namespace plumbline {

template <class Kind>
using Descriptors = std::vector<Descriptor>;

// The descriptors by which a keyframe is looked up.
using Signature = PerKind<Descriptors>;

enum class WithPatches { no, yes };

// Where the parts of an atlas wait that are not in memory. They come back bit for bit. Any thread may ask.
class Backing {
 public:
  virtual ~Backing() = default;

  // Null once the keyframe is gone.
  [[nodiscard]] virtual std::shared_ptr<const Features> features(KeyframeId id) const = 0;
  [[nodiscard]] virtual Signature signature(KeyframeId id) const = 0;
  [[nodiscard]] virtual MappedLandmarks<Points> landmarks(Points kind, KeyframeId origin,
                                                          WithPatches patches) const = 0;
  [[nodiscard]] virtual MappedLandmarks<Lines> landmarks(Lines kind, KeyframeId origin, WithPatches patches) const = 0;

  // What it holds. Whatever has changed since has to stay in memory.
  [[nodiscard]] virtual Revision saved() const = 0;
  [[nodiscard]] virtual bool is_read_only() const = 0;

  // The keyframes whose features some handle has begun to hold, for the atlas to let go of in time.
  void note_held(KeyframeId id) const {
    const std::scoped_lock lock(mutex_);
    held_.push_back(id);
  }
  [[nodiscard]] std::vector<KeyframeId> take_held() const {
    const std::scoped_lock lock(mutex_);
    return std::exchange(held_, {});
  }

 private:
  mutable std::mutex mutex_;
  mutable std::vector<KeyframeId> held_;
};

}  // namespace plumbline
