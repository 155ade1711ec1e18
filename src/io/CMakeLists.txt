find_package(JPEG REQUIRED)
find_package(yaml-cpp REQUIRED)
pkg_check_modules(spng REQUIRED IMPORTED_TARGET GLOBAL spng)
pkg_check_modules(deflate REQUIRED IMPORTED_TARGET GLOBAL libdeflate)
pkg_check_modules(sqlite REQUIRED IMPORTED_TARGET GLOBAL sqlite3)
pkg_check_modules(zstd REQUIRED IMPORTED_TARGET GLOBAL libzstd)

# yaml-cpp named its target anew in 0.8; the variable holds whichever name applies.
plumbline_layer(io USES geometry LINKS JPEG::JPEG PkgConfig::spng PkgConfig::deflate ${YAML_CPP_LIBRARIES}
                TEST_LINKS opencv_imgcodecs opencv_imgproc)

if(PLUMBLINE_SANITIZE MATCHES undefined)
  target_compile_options(plumbline_io PRIVATE -fsanitize=alignment,pointer-overflow)  # It follows offsets from files.
endif()
