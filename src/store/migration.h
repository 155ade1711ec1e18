#pragma once

#include "store/store.h"

namespace plumbline::stored {

// Fills an empty store with all that a file of format 1 holds, a row at a time. That file is only read.
void migrate_from_format_1(Store& old, Store& draft);

}  // namespace plumbline::stored
