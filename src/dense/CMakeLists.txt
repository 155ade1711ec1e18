if(PLUMBLINE_TESTS)
  pkg_check_modules(octomap REQUIRED IMPORTED_TARGET GLOBAL octomap)  # An oracle. The product does not link it.
endif()

pkg_check_modules(tile_packing REQUIRED IMPORTED_TARGET GLOBAL liblz4)
plumbline_layer(dense USES geometry LINKS hwy::hwy PkgConfig::tile_packing TEST_LINKS PkgConfig::octomap)
