plumbline_layer(upkeep USES loops store TEST_LINKS plumbline_sim plumbline_outputs)
