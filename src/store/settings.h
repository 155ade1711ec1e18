// Rigs and options as lines of `key=value`. A key that a file lacks keeps its default, so new keys need no migration.
#pragma once

#include <string>
#include <string_view>

#include "plumbline/options.h"
#include "plumbline/rig.h"

namespace plumbline::stored {

std::string to_text(const Rig& rig);
Rig rig_from_text(std::string_view text);

// Without those that describe how the machine was used, and not the result: `threads` and `realtime`.
std::string to_text(const Options& options);

// Skips options that this version does not have, and values that it does not allow.
Options options_from_text(std::string_view text);

}  // namespace plumbline::stored
