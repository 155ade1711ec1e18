#pragma once

#include <concepts>
#include <memory>

#include "sparse/backing.h"

namespace plumbline {

// A keyframe's features, in memory or waiting in the atlas's file. A copy that has been dereferenced holds them from
// then on. Threads may share a copy that holds them; otherwise each needs its own.
class FeaturesHandle {
 public:
  FeaturesHandle() = default;

  template <class Pointer>
    requires std::convertible_to<Pointer, std::shared_ptr<const Features>>
  FeaturesHandle(Pointer features) : held_(std::move(features)) {  // NOLINT(google-explicit-constructor)
    if (held_) gist_ = {held_->scene_depth_m, held_->surface.depth_from_colour};
  }

  // The little that stays in memory. Unlike the features, it follows a map that changes its size.
  struct Gist {
    double scene_depth_m = 1;
    SE3 depth_from_colour;
    bool is_scale_unknown = false;  // Lengths are not in metres. It is the same for all keyframes of a map.
  };
  void set_gist(const Gist& gist) { gist_ = gist; }

  void set_scale_unknown(bool is_unknown) { gist_.is_scale_unknown = is_unknown; }
  void rescale(double factor) { gist_.scene_depth_m *= factor; }
  // Keeps the gist.
  void replace(std::shared_ptr<const Features> features) {
    held_ = std::move(features);
    backing_.reset();
  }
  [[nodiscard]] bool is_scale_unknown() const { return gist_.is_scale_unknown; }
  [[nodiscard]] double scene_depth_m() const { return gist_.scene_depth_m; }
  [[nodiscard]] const SE3& depth_from_colour() const { return gist_.depth_from_colour; }

  const Features& operator*() const { return held_ ? *held_ : hold(); }
  const Features* operator->() const { return &**this; }
  explicit operator bool() const { return held_ || backing_; }

  // Leaves the handle as it is. Null if they are not held and the keyframe is gone.
  [[nodiscard]] std::shared_ptr<const Features> fetch() const {
    return held_ || !backing_ ? held_ : backing_->features(id_);
  }

  [[nodiscard]] bool is_held() const { return held_ != nullptr; }
  [[nodiscard]] bool is_backed() const { return backing_ != nullptr; }

  void back_with(std::shared_ptr<const Backing> backing, KeyframeId id) {
    backing_ = std::move(backing);
    id_ = id;
  }

  // Only once the backing has them.
  void release() const {
    if (backing_) held_.reset();
  }

 private:
  const Features& hold() const;

  mutable std::shared_ptr<const Features> held_;
  std::shared_ptr<const Backing> backing_;
  KeyframeId id_ = KeyframeId::none;
  Gist gist_;
};

}  // namespace plumbline
