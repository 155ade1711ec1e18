#pragma once

#if __has_include(<malloc.h>)
#include <malloc.h>
#endif

namespace plumbline {

// Returns freed memory to the system. Each thread has a heap of its own, and what one has freed is of no use to
// another.
inline void give_heap_back() {
#ifdef __GLIBC__
  ::malloc_trim(0);
#endif
}

}  // namespace plumbline
