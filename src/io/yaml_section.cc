#include "io/yaml_section.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <span>

#include "base/text.h"
#include "io/text_fields.h"
#include "plumbline/error.h"

namespace plumbline {
namespace {

using RowMajor4 = Eigen::Matrix<double, 4, 4, Eigen::RowMajor>;

bool is_rotation(const Matrix3& matrix) {
  return (matrix * matrix.transpose()).isIdentity(1e-2) && matrix.determinant() > 0;
}

int to_pixels(double value, const YamlEntry& entry) {
  if (value == std::floor(value) && value > 0 && value < 1e9) return static_cast<int>(value);
  throw Error(fmt::format("{}: {} must be a whole number of pixels, not {}", entry.place, entry.key, entry.value));
}

}  // namespace

const YamlEntry* Section::find(std::string_view key) const {
  const std::string wanted = to_lower(prefix_ + std::string(key));
  const auto is_wanted = [&](const YamlEntry& other) {
    return other.key.size() == wanted.size() && to_lower(other.key) == wanted;
  };
  const auto entry = std::find_if(entries_.rbegin(), entries_.rend(), is_wanted);
  return entry == entries_.rend() ? nullptr : &*entry;
}

const YamlEntry& Section::at(std::string_view key) const {
  if (const YamlEntry* entry = find(key)) return *entry;
  const std::string name = prefix_ + std::string(key);
  constexpr std::size_t max_short_key_length = 5;  // Short keys and numbered ones have near neighbours that are right.
  const bool may_be_misspelt =
      key.size() > max_short_key_length && key.find_first_of("0123456789") == std::string_view::npos;
  for (const YamlEntry& entry : entries_) {
    const bool is_near = edit_distance(to_lower(entry.key), to_lower(name)) <= 1;
    if (is_near && may_be_misspelt) {
      throw Error(fmt::format("{}: the key {} is missing. Is {} meant as it?", entry.place, name, entry.key));
    }
  }
  throw Error(fmt::format("{}: the key {} is missing", file_, name));
}

bool Section::has(std::string_view key) const {
  return find(key) != nullptr || find(std::string(key) + ".data") != nullptr;
}

std::vector<double> Section::numbers(std::string_view key, std::size_t least, std::size_t most,
                                     std::string_view meaning) const {
  const YamlEntry& entry = place_of(key);
  std::vector<std::vector<double>> readings = readings_of_numbers(entry.value);
  std::erase_if(readings, [&](const auto& values) { return values.size() < least || values.size() > most; });
  if (readings.size() == 1) return readings[0];
  if (!readings.empty()) {
    throw Error(
        fmt::format("{}: in {}, a comma may be a separator or a decimal mark: '{}'. Write decimal points, and a blank "
                    "after each comma",
                    entry.place, entry.key, entry.value));
  }
  throw Error(fmt::format("{}: {} must be {}, not '{:.200}'", entry.place, entry.key, meaning, entry.value));
}

double Section::number(std::string_view key) const { return numbers(key, 1, 1, "a number")[0]; }

double Section::number_or(std::string_view key, double fallback) const { return has(key) ? number(key) : fallback; }

int Section::pixels(std::string_view key) const { return to_pixels(number(key), at(key)); }

std::array<int, 2> Section::size(std::string_view key) const {
  const std::vector<double> values = numbers(key, 2, 2, "[width, height]");
  return {to_pixels(values[0], place_of(key)), to_pixels(values[1], place_of(key))};
}

Vector3 Section::vector(std::string_view key) const {
  return Vector3(numbers(key, 3, 3, "x, y and z in metres").data());
}

Matrix3 Section::rotation(std::string_view key) const {
  const std::vector<double> values = numbers(key, 9, 9, "the 9 numbers of a rotation, row by row");
  const Matrix3 matrix = Matrix3(values.data()).transpose();
  if (is_rotation(matrix)) return SE3{matrix}.normalized().rotation;
  throw Error(fmt::format("{}: {} is no rotation matrix", place_of(key).place, place_of(key).key));
}

const YamlEntry& Section::place_of(std::string_view key) const {
  const YamlEntry* const data = find(std::string(key) + ".data");
  return data != nullptr ? *data : at(key);
}

SE3 Section::transform(std::string_view key) const {
  std::vector<double> values = numbers(key, 12, 16, "the 16 numbers of a 4x4 matrix, row by row");
  values.resize(16);
  const RowMajor4 matrix(values.data());
  const Matrix3 rotation = matrix.topLeftCorner<3, 3>();
  if (!is_rotation(rotation) || !matrix.bottomLeftCorner<1, 3>().isZero()) {
    throw Error(
        fmt::format("{}: {} is no rigid transform; expected a rotation with the translation to its right, row by row",
                    place_of(key).place, place_of(key).key));
  }
  return SE3{rotation, matrix.topRightCorner<3, 1>()}.normalized();
}

std::string transform_to_yaml(const Pose& pose) {
  const SE3 transform = to_se3(pose);
  RowMajor4 matrix = RowMajor4::Identity();
  matrix.topRows<3>() << transform.rotation, transform.translation;
  return fmt::format("\n  cols: 4\n  rows: 4\n  data: [{:#}]", fmt::join(std::span(matrix.data(), 16), ", "));
}

}  // namespace plumbline
