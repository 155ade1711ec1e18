// The rows that are more than a list of fields. Those that read trust nothing.
#pragma once

#include <span>

#include "store/fields.h"

namespace plumbline::stored {

// A landmark's feature is below this, which bounds the memory that a row can ask for.
constexpr std::int32_t max_features = 1 << 20;

// Refuses the atlas for a keyframe that has this fault.
void require(bool holds, std::string_view fault, KeyframeId id);

// Nothing is lost. The features come back without their index.
std::string features_row(const Observer& observer, const Features& features);
Features read_features_row(std::string_view row, Observer& observer);

// Without their patches, and read back without their origin.
template <class Kind>
std::string landmarks_row(const MappedLandmarks<Kind>& landmarks);
template <class Kind>
MappedLandmarks<Kind> read_landmarks_row(std::string_view row);

// A group's patches never change, and are therefore kept apart from the rest of its points.
std::string patches_row(std::span<const MappedLandmark<Points>> points);
void read_patches_row(std::string_view row, std::span<MappedLandmark<Points>> points);

std::string links_row(const FeaturesHandle& features, const PerKind<LandmarkIds>& links);

// As the row of this table is stored.
std::string pack_row(Part part, std::string_view row);

template <class Kind>
constexpr Part part_of = Kind::vertices == 1 ? Part::points : Part::lines;

}  // namespace plumbline::stored
