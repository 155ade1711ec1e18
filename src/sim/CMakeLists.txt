plumbline_layer(sim USES geometry inertial recordings TEST_LINKS opencv_features2d)
