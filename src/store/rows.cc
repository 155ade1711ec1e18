#include "store/rows.h"

#include <fmt/format.h>

#include "store/planes.h"

namespace plumbline::stored {
namespace {

constexpr int max_facets_per_side = 16384;

// The first bytes of all records, then the second ones, and so on, or the way back.
std::string transposed(std::string_view bytes, std::size_t records) {
  std::string result(bytes.size(), '\0');
  const std::size_t width = records == 0 ? 0 : bytes.size() / records;
  for (std::size_t record = 0; record < records; ++record) {
    for (std::size_t byte = 0; byte < width; ++byte) result[byte * records + record] = bytes[record * width + byte];
  }
  return result;
}

template <class Feature>
std::string columns_of(const std::vector<Feature>& features) {
  Writer records;
  for (const Feature& feature : features) records(feature);
  return to_bytes(static_cast<std::uint32_t>(features.size())) + transposed(records.bytes(), features.size());
}

template <class Feature>
void read_columns(Reader& row, std::vector<Feature>& features) {
  std::uint32_t count = 0;
  row(count);
  // NOLINTNEXTLINE(bugprone-invalid-enum-default-initialization): only its size is read.
  const std::size_t width = to_bytes(Feature{}).size();
  const std::string records = transposed(row.take(count * width), width);
  features.resize(count);
  Reader reader(records);
  for (Feature& feature : features) reader(feature);
}

// Each coordinate less the one above it, and x and y also less that step of z: along a ray they grow in proportion, and
// the bits of a float are about its logarithm. The lowest bits, which are zero in a surface made here, go to the top.
std::string grid_of(const Image<Facet>& facets, Vector3f Facet::* field) {
  std::string planes;
  std::vector<std::uint32_t> words(facets.pixels().size()), z_steps(words.size());
  const std::size_t width = facets.width();
  for (int axis = 2; axis >= 0 && !words.empty(); --axis) {
    for (std::size_t i = 0; i < words.size(); ++i) {
      const float value = (facets.pixels()[i].*field)[axis];
      words[i] = std::rotr(std::bit_cast<std::uint32_t>(storable(value)), Facet::spare_bits);
    }
    for (std::size_t i = words.size() - 1; i >= width; --i) words[i] -= words[i - width] + z_steps[i];
    if (axis == 2) z_steps = words;
    planes += to_planes<std::uint32_t>(words);
  }
  return planes;
}

void read_grid(Reader& row, Image<Facet>& facets, Vector3f Facet::* field) {
  const std::size_t width = facets.width();
  std::vector<std::uint32_t> z_steps(facets.pixels().size());
  for (int axis = 2; axis >= 0; --axis) {
    std::vector<std::uint32_t> words = from_planes<std::uint32_t>(row, z_steps.size());
    for (std::size_t i = 0; i < words.size(); ++i) {
      const std::uint32_t step = words[i];
      if (i >= width) words[i] += words[i - width] + z_steps[i];
      if (axis == 2) z_steps[i] = step;
      const auto value = std::bit_cast<float>(std::rotl(words[i], Facet::spare_bits));
      if (!(std::abs(value) <= max_magnitude)) damaged("a number is out of range");
      (facets.pixels()[i].*field)[axis] = value;
    }
  }
}

// A landmark with the count of its observations for their list, so that all are of one size.
template <class Kind>
struct LandmarkRecord : MappedLandmark<Kind> {
  std::uint32_t observed = 0;
};

template <class Record>
  requires Is<Record, LandmarkRecord<Points>> || Is<Record, LandmarkRecord<Lines>>
void fields(auto& archive, Record& record) {
  landmark_fields(archive, record);
  archive(record.missed_in_a_row, record.observed);
  if constexpr (Is<Record, LandmarkRecord<Points>>) archive(record.world_from_patch, record.range_doubt);
}

bool normals_follow_from_positions(const Image<Facet>& facets) {
  Image<Facet> fitted = facets;
  fit_normals(fitted);
  return std::ranges::equal(facets.pixels(), fitted.pixels(), [](const Facet& a, const Facet& b) {
    const auto bits = [](const Vector3f& v) {
      return std::bit_cast<std::array<std::uint32_t, 3>>(std::array{v[0], v[1], v[2]});
    };
    return bits(a.normal) == bits(b.normal);
  });
}

// The greatest of 1, 2 and 4 that divides every pixel.
unsigned step_of(const Patch& patch) {
  unsigned bits = 4;
  for (const std::uint8_t pixel : patch.pixels) bits |= pixel;
  return 1U << std::countr_zero(bits);
}

// The median predictor of JPEG-LS.
std::uint8_t median_of(std::uint8_t left, std::uint8_t above, std::uint8_t corner) {
  const std::uint8_t low = std::min(left, above), high = std::max(left, above);
  return low + high - std::min(std::max(corner, low), high);
}

std::uint8_t predicted(const Patch& patch, int i) {
  if (i < Patch::size) return i == 0 ? 128 : patch.pixels[i - 1];
  const int above = patch.pixels[i - Patch::size];
  if (i % Patch::size == 0) return above;
  return median_of(patch.pixels[i - 1], above, patch.pixels[i - Patch::size - 1]);
}

// In the patch's steps. The inside comes first, in a loop without branches that the compiler vectorises.
std::array<char, sizeof(Patch::pixels)> errors_of(const Patch& patch, int shift) {
  const auto& pixels = patch.pixels;
  std::array<char, sizeof(Patch::pixels)> errors{};
  const auto note = [&](int i, std::uint8_t prediction) {
    errors[i] = static_cast<char>((pixels[i] - prediction) >> shift);
  };
  for (int i = Patch::size + 1; i < std::ssize(errors); ++i)
    note(i, median_of(pixels[i - 1], pixels[i - Patch::size], pixels[i - Patch::size - 1]));
  for (int i = 0; i < Patch::size; ++i) {
    note(i, predicted(patch, i));
    note(i * Patch::size, predicted(patch, i * Patch::size));
  }
  return errors;
}

}  // namespace

void require(bool holds, std::string_view fault, KeyframeId id) {
  if (!holds) damaged(fmt::format("keyframe {} has {}", static_cast<int>(id), fault));
}

std::string features_row(const Observer& observer, const Features& features) {
  const auto& [facets, cell_px, depth_from_colour] = features.surface;
  const bool has_normals = !normals_follow_from_positions(facets);
  return to_bytes(observer, features.scene_depth_m, cell_px, depth_from_colour, facets.width(), facets.height(),
                  has_normals) +
         columns_of(features.points) + columns_of(features.lines) + grid_of(facets, &Facet::position) +
         (has_normals ? grid_of(facets, &Facet::normal) : "");
}

Features read_features_row(std::string_view row, Observer& observer) {
  Reader reader(row);
  Features features;
  auto& [facets, cell_px, depth_from_colour] = features.surface;
  std::int32_t width = 0, height = 0;
  bool has_normals = false;
  reader(observer, features.scene_depth_m, cell_px, depth_from_colour, width, height, has_normals);
  for_each_kind([&](auto kind) { read_columns(reader, features[kind]); });
  if (std::min(width, height) < 0 || std::max(width, height) > max_facets_per_side)
    damaged("a surface has an impossible size");
  reader.expect_room_for<Facet>(static_cast<std::uint64_t>(width) * height);
  facets = Image<Facet>(width, height);
  read_grid(reader, facets, &Facet::position);
  if (has_normals) {
    read_grid(reader, facets, &Facet::normal);
  } else {
    fit_normals(facets);
  }
  reader.expect_end();
  return features;
}

template <class Kind>
std::string landmarks_row(const MappedLandmarks<Kind>& landmarks) {
  std::vector<LandmarkRecord<Kind>> records(landmarks.size());
  std::vector<Observation> observations;
  for (std::size_t i = 0; i < landmarks.size(); ++i) {
    records[i] = {landmarks[i], static_cast<std::uint32_t>(landmarks[i].observations.size())};
    observations.insert(observations.end(), landmarks[i].observations.begin(), landmarks[i].observations.end());
  }
  return columns_of(records) + columns_of(observations);
}

template <class Kind>
MappedLandmarks<Kind> read_landmarks_row(std::string_view row) {
  Reader reader(row);
  std::vector<LandmarkRecord<Kind>> records;
  std::vector<Observation> observations;
  read_columns(reader, records);
  read_columns(reader, observations);
  MappedLandmarks<Kind> landmarks;
  landmarks.reserve(records.size());
  auto next = observations.begin();
  for (const LandmarkRecord<Kind>& record : records) {
    if (record.observed > observations.end() - next) damaged("a row ends early");
    landmarks.emplace_back(record).observations.assign(next, next + record.observed);
    next += record.observed;
  }
  if (next != observations.end() || !reader.at_end()) damaged("a row is longer than what it holds");
  return landmarks;
}

template std::string landmarks_row(const MappedLandmarks<Points>&);
template std::string landmarks_row(const MappedLandmarks<Lines>&);
template MappedLandmarks<Points> read_landmarks_row(std::string_view);
template MappedLandmarks<Lines> read_landmarks_row(std::string_view);

std::string patches_row(std::span<const MappedLandmark<Points>> points) {
  std::string row;
  row.reserve(points.size() * (1 + sizeof(Patch::pixels)));
  for (const MappedLandmark<Points>& point : points)
    row.push_back(static_cast<char>(point.patch ? step_of(*point.patch) : 0));
  for (std::size_t point = 0; point < points.size(); ++point) {
    if (!points[point].patch) continue;
    const auto errors = errors_of(*points[point].patch, std::countr_zero(static_cast<unsigned>(row[point])));
    row.append(errors.data(), errors.size());
  }
  return row;
}

void read_patches_row(std::string_view row, std::span<MappedLandmark<Points>> points) {
  Reader reader(row);
  const std::string_view steps = reader.take(points.size());
  for (std::size_t point = 0; point < points.size(); ++point) {
    if (steps[point] == 0) continue;
    const std::string_view errors = reader.take(sizeof(Patch::pixels));
    Patch patch;
    for (int i = 0; i < std::ssize(errors); ++i) patch.pixels[i] = predicted(patch, i) + steps[point] * errors[i];
    points[point].patch = std::make_shared<const Patch>(patch);
  }
  reader.expect_end();
}

std::string links_row(const FeaturesHandle& features, const PerKind<LandmarkIds>& links) {
  return to_bytes(features.scene_depth_m(), features.depth_from_colour(), links.points, links.lines,
                  features.is_scale_unknown());
}

std::string pack_row(Part part, std::string_view row) {
  if (part == Part::options) return std::string(row);
  if (part == Part::patches) return pack(row, Packing::noise);
  if (part == Part::signatures) return pack(row, Packing::repeats_only);
  return pack(row, part == Part::features || part == Part::points ? Packing::by_sections : Packing::entropy_coded);
}

}  // namespace plumbline::stored
