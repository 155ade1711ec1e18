plumbline_layer(sim USES geometry inertial recordings outputs TEST_LINKS opencv_features2d)
