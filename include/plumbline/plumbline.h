// The whole public API. It never prints or exits and keeps no global state.
#pragma once

#include "plumbline/dense_mapper.h"  // IWYU pragma: export
#include "plumbline/dense_overview.h"
#include "plumbline/dense_view.h"      // IWYU pragma: export
#include "plumbline/error.h"           // IWYU pragma: export
#include "plumbline/evaluation.h"      // IWYU pragma: export
#include "plumbline/files.h"           // IWYU pragma: export
#include "plumbline/frame.h"           // IWYU pragma: export
#include "plumbline/options.h"         // IWYU pragma: export
#include "plumbline/reconstruction.h"  // IWYU pragma: export
#include "plumbline/recording.h"       // IWYU pragma: export
#include "plumbline/results.h"         // IWYU pragma: export
#include "plumbline/rig.h"             // IWYU pragma: export
#include "plumbline/scan.h"            // IWYU pragma: export
#include "plumbline/slam.h"            // IWYU pragma: export
#include "plumbline/upkeep.h"          // IWYU pragma: export
