# Builds with PLUMBLINE_SANITIZE. They take half of the time of a cold check, so they are arranged to compile quickly.

add_compile_options(-O1 -g1 -fsanitize=${PLUMBLINE_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
# Checking every pointer in Eigen's expressions doubles the time to compile, and ASan reports what follows from a bad one.
add_compile_options(-fno-sanitize=null,object-size,vptr,pointer-overflow,alignment)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 40)
add_compile_definitions(_GLIBCXX_ASSERTIONS)
add_link_options(-fsanitize=${PLUMBLINE_SANITIZE})

if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  if(PLUMBLINE_SANITIZE MATCHES address)
    add_compile_options(--param=asan-instrumentation-with-call-threshold=0)  # The same checks, as calls.
  endif()

  # One precompiled header serves every layer. Ordinary builds go without, as clang-tidy cannot read GCC's.
  add_compile_options(-fPIC -fpch-preprocess)  # The same for programs as for libraries, and as ccache needs it.
  if(PLUMBLINE_CCACHE)
    list(PREPEND CMAKE_CXX_COMPILER_LAUNCHER ${CMAKE_COMMAND} -E env CCACHE_SLOPPINESS=pch_defines,time_macros)
  endif()
  file(CONFIGURE OUTPUT precompiled.cc CONTENT "")
  add_library(plumbline_precompiled STATIC ${PROJECT_BINARY_DIR}/precompiled.cc)
  target_link_libraries(plumbline_precompiled PUBLIC Eigen3::Eigen fmt::fmt)
  target_precompile_headers(plumbline_precompiled PRIVATE <Eigen/Core> <Eigen/Geometry> <fmt/format.h> <algorithm> <chrono>
                            <deque> <filesystem> <functional> <future> <map> <optional> <set> <span> <variant>)
endif()
