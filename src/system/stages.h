#pragma once

#include <chrono>
#include <future>

#include "plumbline/options.h"

namespace plumbline {

// The stages that can have a thread, in the order of their claim to one. Tracking runs on the caller's.
enum class Stage { mapping = 2, dense, description, storage, full_adjustment };

inline bool has_thread(const Options& options, Stage stage) {
  return options.threads == 0 || options.threads >= static_cast<int>(stage);
}

template <class Future>
bool is_ready(const Future& result) {
  return result.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
}

// When to take up another stage's result. On a recording that is a fixed number of frames after asking, however long
// it then takes, so that a rerun does the same. In real time it is as soon as the result is there.
template <class Future>
bool is_due(const Options& options, const Future& result, bool lag_has_passed) {
  return options.realtime ? is_ready(result) : lag_has_passed;
}

}  // namespace plumbline
