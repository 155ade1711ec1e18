#include <fmt/format.h>

#include "binding.h"
#include "geometry/se3.h"

namespace plumbline {

std::vector<double> numbers_from(nb::handle value, const char* name, std::initializer_list<int> shape) {
  const nb::object array = nb::module_::import_("numpy").attr("asarray")(value, "float64", "C");
  const auto numbers = nb::cast<nb::ndarray<const double, nb::c_contig>>(array);
  bool fits = numbers.ndim() == shape.size();
  std::vector<std::string> sizes;
  for (const int size : shape) {
    fits = fits && (size < 0 || static_cast<int>(numbers.shape(sizes.size())) == size);
    sizes.push_back(size < 0 ? "N" : std::to_string(size));
  }
  if (fits) return {numbers.data(), numbers.data() + numbers.size()};
  throw nb::value_error(fmt::format("{} has the shape {}; expected ({}{})", name,
                                    nb::str(nb::handle(array.attr("shape"))).c_str(), fmt::join(sizes, ", "),
                                    sizes.size() == 1 ? "," : "")
                            .c_str());
}

std::array<double, 3> triple_from(nb::handle value, const char* name) {
  const std::vector<double> numbers = numbers_from(value, name, {3});
  return {numbers[0], numbers[1], numbers[2]};
}

Pose pose_from_matrix(const double* rows, const char* name) {
  constexpr double tolerance = 0.01;  // Enough for a matrix that was printed with three decimals.
  const Eigen::Matrix4d matrix = Eigen::Matrix4d(rows).transpose();
  const SE3 pose{matrix.topLeftCorner<3, 3>(), matrix.topRightCorner<3, 1>()};
  if (!matrix.allFinite() || !pose.rotation.isUnitary(tolerance) || pose.rotation.determinant() < 0 ||
      !matrix.row(3).isApprox(Eigen::RowVector4d::UnitW(), tolerance)) {
    throw nb::value_error(
        fmt::format("{} is not a rigid transform: expected [[R, t], [0, 0, 0, 1]] with a rotation R", name).c_str());
  }
  return to_pose(pose.normalized());
}

Pose pose_from(nb::handle value, const char* name) {
  return pose_from_matrix(numbers_from(value, name, {4, 4}).data(), name);
}

std::optional<Pose> pose_if_given(const std::optional<ArrayLike>& value, const char* name) {
  return value ? std::optional(pose_from(*value, name)) : std::nullopt;
}

void append_matrix(std::vector<double>& rows, const Pose& pose) {
  const auto [rotation, translation] = to_se3(pose);
  for (int row = 0; row < 3; ++row)
    rows.insert(rows.end(), {rotation(row, 0), rotation(row, 1), rotation(row, 2), translation[row]});
  rows.insert(rows.end(), {0, 0, 0, 1});
}

PoseArray to_matrix(const Pose& pose) {
  std::vector<double> rows;
  append_matrix(rows, pose);
  return array_owning<PoseArray>(std::move(rows), {4, 4});
}

nb::str to_text(std::string_view bytes) {
  return nb::steal<nb::str>(PyUnicode_DecodeUTF8(bytes.data(), bytes.size(), "replace"));
}

std::vector<nb::str> to_texts(const std::vector<std::string>& messages) {
  std::vector<nb::str> texts;
  std::ranges::transform(messages, std::back_inserter(texts), to_text);
  return texts;
}

}  // namespace plumbline
