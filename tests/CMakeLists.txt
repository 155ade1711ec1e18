add_executable(scenarios_test scenarios_test.cc following_test.cc inertial_test.cc opencl_test.cc trust_test.cc)
target_link_libraries(scenarios_test PRIVATE plumbline_system plumbline_sim GTest::gmock GTest::gtest_main)
target_compile_options(scenarios_test PRIVATE -O1)
add_test(NAME scenarios COMMAND scenarios_test --gtest_brief=1 --gtest_filter=-Inertial*:Mishap*)
# Under a sanitizer, the two that between them reach most of the code.
set(mishaps Mishap*)
if(PLUMBLINE_SANITIZE)
  set(mishaps Mishap.TheRobotsOwnBody*:Mishap.AWrongCalibration*)
endif()
add_test(NAME mishaps COMMAND scenarios_test --gtest_brief=1 --gtest_filter=${mishaps})
add_test(NAME inertial_scenarios COMMAND scenarios_test --gtest_brief=1 --gtest_filter=Inertial*)

add_executable(mutate fuzz/mutate.cc fuzz/readers_fuzz.cc)  # test_fuzz.py runs it.
target_link_libraries(mutate PRIVATE plumbline_recordings)
target_compile_options(mutate PRIVATE -O0)
