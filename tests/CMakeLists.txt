add_executable(scenarios_test scenarios_test.cc following_test.cc inertial_test.cc opencl_test.cc trust_test.cc)
target_link_libraries(scenarios_test PRIVATE plumbline_system plumbline_sim GTest::gmock GTest::gtest_main)
target_compile_options(scenarios_test PRIVATE -O1)
add_test(NAME scenarios COMMAND scenarios_test --gtest_brief=1 --gtest_filter=-Inertial*:Mishap*)
add_test(NAME mishaps COMMAND scenarios_test --gtest_brief=1 --gtest_filter=Mishap*)
add_test(NAME inertial_scenarios COMMAND scenarios_test --gtest_brief=1 --gtest_filter=Inertial*)

add_executable(mono_test mono_test.cc)
target_link_libraries(mono_test PRIVATE plumbline_system plumbline_sim plumbline_eval GTest::gmock GTest::gtest_main)
target_compile_options(mono_test PRIVATE -O1)
add_test(NAME mono COMMAND mono_test --gtest_brief=1)

add_executable(wheels_test wheels_test.cc)
target_link_libraries(wheels_test PRIVATE plumbline_system plumbline_sim GTest::gmock GTest::gtest_main)
target_compile_options(wheels_test PRIVATE -O1)
add_test(NAME wheels COMMAND wheels_test --gtest_brief=1)

add_executable(mutate fuzz/mutate.cc fuzz/readers_fuzz.cc)  # test_fuzz.py runs it.
target_link_libraries(mutate PRIVATE plumbline_recordings)
target_compile_options(mutate PRIVATE -O0)
