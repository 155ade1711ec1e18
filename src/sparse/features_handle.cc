#include "sparse/features_handle.h"

#include <fmt/format.h>

#include "plumbline/error.h"

namespace plumbline {

const Features& FeaturesHandle::hold() const {
  held_ = fetch();
  if (!held_)
    throw Error(fmt::format("keyframe {} is no longer in the map", static_cast<int>(id_)), Error::Kind::failed);
  backing_->note_held(id_);
  return *held_;
}

}  // namespace plumbline
