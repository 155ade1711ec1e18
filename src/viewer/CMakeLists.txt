find_package(nlohmann_json REQUIRED)
pkg_check_modules(httplib REQUIRED IMPORTED_TARGET GLOBAL cpp-httplib)

plumbline_layer(viewer COLD USES system LINKS nlohmann_json::nlohmann_json PkgConfig::httplib)
set_source_files_properties(assets.cc server.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
include(${PROJECT_SOURCE_DIR}/cmake/viewer.cmake)
