cmake_minimum_required(VERSION 3.22)
project(plumbline VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "Real-time SLAM with points, lines and dense maps")

option(PLUMBLINE_TESTS "Build the tests and benchmarks" OFF)
set(PLUMBLINE_SANITIZE "" CACHE STRING "Sanitizers to build with, as -fsanitize takes them")

include(cmake/toolchain.cmake)
include(cmake/layer.cmake)

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt REQUIRED)
find_package(hwy REQUIRED)
if(PLUMBLINE_TESTS)
  enable_testing()
  find_package(GTest REQUIRED)
  # Oracles for tests and benchmarks. Of these the product links only calib3d, for dense stereo.
  find_package(OpenCV REQUIRED COMPONENTS core imgproc features2d calib3d video imgcodecs ximgproc line_descriptor)
  find_package(benchmark REQUIRED)
endif()

if(PLUMBLINE_SANITIZE)
  include(cmake/sanitizers.cmake)
endif()

# From the bottom up: a layer uses only layers named before it.
foreach(layer base geometry features stereo inertial optimize sparse tracking mapping loops dense segmentation io store recordings outputs scan sim eval upkeep system viewer cli)
  add_subdirectory(src/${layer})
endforeach()
if(SKBUILD)
  add_subdirectory(python)
  return()
endif()
include(cmake/install.cmake)
add_subdirectory(examples)

if(PLUMBLINE_TESTS AND NOT PLUMBLINE_SANITIZE)
  add_subdirectory(python)
  add_subdirectory(tests)
  add_subdirectory(bench)
endif()
