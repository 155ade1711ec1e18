plumbline_layer(system COLD USES stereo loops segmentation store recordings outputs scan upkeep LINKS Threads::Threads TEST_LINKS plumbline_sim)
if(PLUMBLINE_TESTS)
  set_tests_properties(system PROPERTIES COST 100)  # The longest starts first.
endif()
