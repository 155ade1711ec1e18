find_package(ZLIB REQUIRED)  # Unlike libdeflate, it compresses a stream.
plumbline_layer(outputs COLD USES io dense LINKS ZLIB::ZLIB)
target_compile_definitions(plumbline_outputs PRIVATE ZLIB_CONST)
