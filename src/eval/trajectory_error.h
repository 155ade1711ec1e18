#pragma once

#include "plumbline/evaluation.h"

namespace plumbline {

// Fewer do not determine an alignment.
constexpr std::size_t min_pose_pairs = 3;

// Which of the two turns as the other does only if its quaternions are read with the scalar first.
enum class ScalarFirst { neither, estimate, reference };
ScalarFirst find_scalar_first(const Trajectory& estimate, const Trajectory& reference);

}  // namespace plumbline
