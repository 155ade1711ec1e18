plumbline_layer(store USES io stereo sparse dense LINKS PkgConfig::sqlite PkgConfig::zstd PkgConfig::deflate)

if(PLUMBLINE_SANITIZE MATCHES undefined)
  target_compile_options(plumbline_store PRIVATE -fsanitize=alignment,pointer-overflow)  # It follows offsets from files.
endif()

if(TARGET store_test)
  target_compile_definitions(store_test PRIVATE PLUMBLINE_TEST_DATA="${PROJECT_SOURCE_DIR}/tests/data")
endif()
