function(plumbline_reuse_headers target)
  if(TARGET plumbline_precompiled)
    target_link_libraries(${target} PRIVATE plumbline_precompiled)
    target_precompile_headers(${target} REUSE_FROM plumbline_precompiled)
  endif()
endfunction()

# One folder under src/ is one static library, plumbline_<name>, and one test program, <name>_test.
#
#   plumbline_layer(<name> [COLD] [USES <layers>...] [LINKS <libraries>...] [TEST_LINKS <libraries>...])
#
# Every *.cc below the folder belongs to the library, except those in program/ and the *_test.cc files. A COLD layer has no
# inner loops, and is optimised less so that it compiles sooner.
function(plumbline_layer name)
  cmake_parse_arguments(PARSE_ARGV 1 layer "COLD" "" "USES;LINKS;TEST_LINKS")
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
  set(tests ${sources})
  list(FILTER tests INCLUDE REGEX "_test\\.cc$")
  list(FILTER sources EXCLUDE REGEX "(_test|/program/[a-z_]+)\\.cc$")
  list(TRANSFORM layer_USES PREPEND plumbline_)

  # Highway compiles a file once per instruction set by including it in itself, so such a file stands alone.
  foreach(source ${sources} ${tests})
    file(STRINGS ${source} dispatches REGEX "HWY_TARGET_INCLUDE")
    if(dispatches)
      set_source_files_properties(${source} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
    endif()
  endforeach()

  add_library(plumbline_${name} STATIC ${sources})
  target_link_libraries(plumbline_${name} PUBLIC ${layer_USES} PRIVATE ${layer_LINKS})
  plumbline_reuse_headers(plumbline_${name})
  if(layer_COLD AND NOT PLUMBLINE_SANITIZE)
    target_compile_options(plumbline_${name} PRIVATE $<$<CONFIG:Release>:-O2>)
  endif()

  if(PLUMBLINE_TESTS AND tests)
    add_executable(${name}_test ${tests})
    target_link_libraries(${name}_test PRIVATE plumbline_${name} ${layer_LINKS} ${layer_TEST_LINKS}
                          GTest::gmock GTest::gtest_main)
    plumbline_reuse_headers(${name}_test)
    if(NOT PLUMBLINE_SANITIZE)
      target_compile_options(${name}_test PRIVATE -O1)  # Halves the time that tests take to compile.
    endif()
    add_test(NAME ${name} COMMAND ${name}_test --gtest_brief=1)
  endif()
endfunction()

# A library of which only the headers are needed here, for one source. It is loaded when a run calls for it.
function(plumbline_optional name source modules loss)
  option(PLUMBLINE_${name} "Use ${name} if it is installed" ON)
  set_source_files_properties(${source} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
  if(PLUMBLINE_${name})
    pkg_check_modules(optional_${name} QUIET ${modules})
  endif()
  if(PLUMBLINE_${name} AND optional_${name}_FOUND)
    list(TRANSFORM optional_${name}_INCLUDE_DIRS PREPEND -idirafter OUTPUT_VARIABLE includes)
    set_source_files_properties(${source} PROPERTIES COMPILE_DEFINITIONS PLUMBLINE_HAS_${name}
                                COMPILE_OPTIONS "${includes}")
  else()
    message(STATUS "Building without ${name}: there will be no ${loss}")
  endif()
endfunction()
