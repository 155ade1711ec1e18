#pragma once

#include <span>

#include "plumbline/error.h"
#include "plumbline/scan.h"
#include "scan/shot.h"

namespace plumbline {

class NoSurface : public Error {
 public:
  explicit NoSurface(const std::string& message) : Error(message, Kind::failed) {}
};

// It reads the options `dense`, `depth` and `memory_mb`. Without a known up, it finds one from the surfaces. Throws
// NoSurface if the shots show none.
Scan make_scan(std::span<const PosedShot> shots, const Rig& rig, const Options& options,
               const std::optional<Vector3>& known_up, const ProgressReport& progress);

}  // namespace plumbline
