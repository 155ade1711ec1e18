#include "upkeep/survey.h"

#include <fmt/format.h>

#include <Eigen/SVD>
#include <algorithm>
#include <utility>

#include "base/text.h"
#include "io/input_file.h"
#include "plumbline/error.h"

namespace plumbline {
namespace {

constexpr double min_breadth_share = 0.02;  // Of the points' length. Narrower ones leave the turn about it to chance.
constexpr double notable_survey_error_m = 0.05, notable_survey_error_share = 0.02;
constexpr double max_survey_scale = 1.2;

// Spaces separate too, unless something else does: names may hold them.
std::vector<std::string_view> survey_fields(std::string_view line) {
  const auto is_number = [](std::string_view field) { return parse_real(trim(field)).has_value(); };
  for (const std::string_view separator : {";", "\t", ","}) {
    std::vector<std::string_view> fields = split_fields(line, separator);
    if (fields.size() >= 4 && std::all_of(fields.end() - 3, fields.end(), is_number)) return fields;
  }
  return split_fields(line, " \t");
}

}  // namespace

SE3 fit_survey(std::span<const SurveyPoint> points, EditReport& report) {
  if (points.size() < 3) throw Error(fmt::format("a survey needs at least 3 points, and has {}", points.size()));
  const auto count = static_cast<double>(points.size());
  Vector3 own_mean = Vector3::Zero(), surveyed_mean = Vector3::Zero();
  for (const SurveyPoint& point : points) {
    own_mean += Vector3(point.in_map.data()) / count;
    surveyed_mean += Vector3(point.surveyed.data()) / count;
  }
  Matrix3 covariance = Matrix3::Zero();
  double own_spread = 0, surveyed_spread = 0;
  for (const SurveyPoint& point : points) {
    const Vector3 own = Vector3(point.in_map.data()) - own_mean,
                  surveyed = Vector3(point.surveyed.data()) - surveyed_mean;
    covariance += surveyed * own.transpose();
    own_spread += own.squaredNorm() / count;
    surveyed_spread += surveyed.squaredNorm() / count;
  }
  if (!covariance.allFinite()) throw Error("a coordinate of the survey is no number");
  const Eigen::JacobiSVD<Matrix3> svd(covariance, Eigen::ComputeFullU | Eigen::ComputeFullV);
  if (svd.singularValues()[1] <= square(min_breadth_share) * svd.singularValues()[0])
    throw Error("the survey's points lie in a line, which leaves the turn about it open. Add one to the side");
  const double scale = std::sqrt(surveyed_spread / own_spread);
  if (std::max(scale, 1 / scale) > max_survey_scale) {
    throw Error(
        fmt::format("the surveyed points lie {:.3g} times as far apart as those in the map. Check their order, "
                    "and that both are in metres",
                    scale));
  }
  Matrix3 u = svd.matrixU();
  if (u.determinant() * svd.matrixV().determinant() < 0) u.col(2) *= -1;
  const Matrix3 rotation = u * svd.matrixV().transpose();
  SE3 surveyed_from_map{rotation, surveyed_mean - rotation * own_mean};

  std::vector<double>& errors_m = report.survey_errors_m;
  for (const SurveyPoint& point : points)
    errors_m.push_back((surveyed_from_map * Vector3(point.in_map.data()) - Vector3(point.surveyed.data())).norm());
  const auto worst = std::ranges::max_element(errors_m);
  if (*worst > notable_survey_error_m + notable_survey_error_share * std::sqrt(own_spread)) {
    report.warnings.push_back(
        fmt::format("point {} of the survey is left {:.2f} m off, and the survey is {:.3f} times the map's size. Check "
                    "that point, and that the survey's axes are right-handed",
                    worst - errors_m.begin() + 1, *worst, scale));
  }
  return surveyed_from_map;
}

std::vector<SurveyPoint> read_survey(const std::filesystem::path& file) {
  const std::string text = read_text(file);
  std::vector<SurveyPoint> points;
  bool may_be_header = true;
  for (const auto& [number, line] : lines_of(text)) {
    if (line.starts_with('#') || line.starts_with("sep=")) continue;
    std::vector<std::string_view> fields = survey_fields(line);
    std::vector<double> numbers;
    for (; !fields.empty() && numbers.size() < 6 && parse_real(trim(fields.back())); fields.pop_back())
      numbers.insert(numbers.begin(), *parse_real(trim(fields.back())));
    if (std::exchange(may_be_header, false) && numbers.empty()) continue;
    SurveyPoint& point = points.emplace_back();
    if (numbers.size() == 6) {
      std::copy_n(numbers.begin(), 3, point.in_map.begin());  // What stands before them is a label.
    } else if (numbers.size() == 3 && !fields.empty()) {
      point.place = trim(fmt::format("{}", fmt::join(fields, " ")));
    } else {
      throw Error(
          fmt::format("{}, line {}: a row is x y z in the map, or the name of a place, and then x y z as surveyed",
                      file.string(), number));
    }
    std::copy_n(numbers.end() - 3, 3, point.surveyed.begin());
  }
  if (points.empty()) throw Error(fmt::format("{} lists no point. A survey needs at least 3", file.string()));
  return points;
}

}  // namespace plumbline
