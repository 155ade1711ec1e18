// What each command accepts.
#pragma once

#include <CLI/CLI.hpp>

namespace plumbline {

void add_mapping_commands(CLI::App& app);  // run, export, view
void add_tool_commands(CLI::App& app);     // All others.

// An empty name is usually a shell variable that was never set.
template <class Target>
CLI::Option* add_path(CLI::App& command, const std::string& name, Target& target, const std::string& kind,
                      const std::string& help) {
  return command.add_option(name, target, help)->type_name(kind)->check([](const std::string& path) {
    return path.empty() ? "the name is empty" : "";
  });
}

inline void add_topics(CLI::App& command, std::vector<std::string>& topics) {
  command.add_option("--topic", topics, "A bag's topic to use, where that is ambiguous; repeatable, left before right")
      ->type_name("NAME")
      ->allow_extra_args(false);
}

inline void add_mono(CLI::App& command, bool& is_mono) {
  command.add_flag("--mono", is_mono, "Use the colour or left camera alone, and any IMU");
}

inline void add_map_number(CLI::App& command, int& map) {
  command.add_option("--map-number", map, "Which of the atlas's maps, as `info` numbers them (default: 0)")
      ->type_name("N");
}

}  // namespace plumbline
