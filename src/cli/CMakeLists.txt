find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)

plumbline_layer(cli COLD USES viewer system io sim eval LINKS nlohmann_json::nlohmann_json)
target_compile_definitions(plumbline_cli PUBLIC PLUMBLINE_VERSION="${PROJECT_VERSION}")

add_executable(plumbline program/main.cc program/mapping_syntax.cc program/tool_syntax.cc)
target_link_libraries(plumbline PRIVATE plumbline_cli CLI11::CLI11)

# Nothing here is hot, and these take long to optimise.
target_compile_options(plumbline PRIVATE -O0)
set_source_files_properties(info_command.cc json_output.cc PROPERTIES COMPILE_OPTIONS -O0 SKIP_PRECOMPILE_HEADERS ON)
