# The one library that users link, and what `cmake --install` and `cpack` make of it.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

# These layers define the public API, and bring in what they need of the others.
add_library(plumbline_library SHARED $<TARGET_OBJECTS:plumbline_base> $<TARGET_OBJECTS:plumbline_io>
                                     $<TARGET_OBJECTS:plumbline_recordings> $<TARGET_OBJECTS:plumbline_outputs>
                                     $<TARGET_OBJECTS:plumbline_eval> $<TARGET_OBJECTS:plumbline_system>)
add_library(plumbline::plumbline ALIAS plumbline_library)
target_link_libraries(plumbline_library PRIVATE plumbline_system)
target_include_directories(plumbline_library INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                                       $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(plumbline_library INTERFACE cxx_std_20)
target_link_options(plumbline_library PRIVATE LINKER:--version-script=${CMAKE_CURRENT_LIST_DIR}/exports.map)
set_target_properties(plumbline_library PROPERTIES OUTPUT_NAME plumbline EXPORT_NAME plumbline LINKER_LANGUAGE CXX
                      VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
                      LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR} LINK_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/exports.map)

set(config_folder ${CMAKE_INSTALL_LIBDIR}/cmake/plumbline)
install(TARGETS plumbline_library EXPORT plumbline)
install(TARGETS plumbline)
install(DIRECTORY include/plumbline TYPE INCLUDE)
install(FILES LICENSE TYPE DOC)
install(EXPORT plumbline NAMESPACE plumbline:: FILE plumblineConfig.cmake DESTINATION ${config_folder})
write_basic_package_version_file(plumblineConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/plumblineConfigVersion.cmake DESTINATION ${config_folder})

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The plumbline project")
set(CPACK_PACKAGE_DESCRIPTION "The command, the C++ library and its headers.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_STRIP_FILES ON)
include(CPack)
