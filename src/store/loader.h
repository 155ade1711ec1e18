#pragma once

#include <map>

#include "store/store.h"
#include "plumbline/options.h"
#include "plumbline/rig.h"
#include "sparse/atlas.h"

namespace plumbline::stored {

using Rigs = std::map<int, Rig>;  // One for each recording, the latest last.

// Never empty.
Rigs load_rigs(Store& store);
const Rig& rig_with_id(const Rigs& rigs, int id);

// Trusts nothing in the file: what it returns keeps every rule of Atlas, and its size is bounded by the file's.
Atlas load_atlas(Store& store, const Rigs& rigs, const Camera& camera, const KeypointOptions& pyramid);

}  // namespace plumbline::stored
