plumbline_layer(upkeep COLD USES loops store TEST_LINKS plumbline_sim plumbline_outputs)
