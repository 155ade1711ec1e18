#pragma once

#include <filesystem>
#include <span>

#include "geometry/se3.h"
#include "plumbline/upkeep.h"

namespace plumbline {

// surveyed_from_map, by least squares and without a scale. It fills in the report's errors, and warns of large ones.
SE3 fit_survey(std::span<const SurveyPoint> points, EditReport& report);

// Each row is a point in the map, as three numbers or as the name of a place, and then where it was surveyed.
std::vector<SurveyPoint> read_survey(const std::filesystem::path& file);

}  // namespace plumbline
