find_package(BZip2 REQUIRED)
find_package(yaml-cpp REQUIRED)
pkg_check_modules(lz4 REQUIRED IMPORTED_TARGET GLOBAL liblz4)

plumbline_layer(recordings COLD USES io
                LINKS PkgConfig::deflate PkgConfig::sqlite PkgConfig::zstd PkgConfig::lz4 BZip2::BZip2
                      ${YAML_CPP_LIBRARIES}
                TEST_LINKS opencv_imgcodecs opencv_imgproc)

plumbline_optional(OPENNI2 devices/openni_camera.cc libopenni2 camera:openni2)
plumbline_optional(FFMPEG devices/video_decoder.cc "libavcodec;libavdevice;libavformat;libswscale"
                   "video files and no camera:/dev/videoN")

if(PLUMBLINE_SANITIZE MATCHES undefined)
  # It follows offsets from files.
  target_compile_options(plumbline_recordings PRIVATE -fsanitize=alignment,pointer-overflow)
endif()
