// Flags whose value is a few numbers.
#pragma once

#include <string>
#include <vector>

#include "plumbline/upkeep.h"

namespace plumbline {

// As many as one of the counts says, with any separators. `form` tells the user what they are.
std::vector<double> numbers_of_flag(std::string_view flag, std::string_view form, const std::string& text,
                                    std::initializer_list<std::size_t> counts);

// "x y z qx qy qz qw".
Pose pose_of_flag(std::string_view flag, const std::string& text);

// A pose in map 0 of the atlas, or the name of one of its places.
Place initial_pose_in(const std::filesystem::path& atlas, const std::string& text);

std::string pose_as_flag(const Pose& pose);

}  // namespace plumbline
