// Plain SVG and no script, so that the page can be mailed, printed and opened anywhere.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/timing.h"
#include "geometry/types.h"
#include "io/atomic_file.h"
#include "io/timestamp.h"
#include "plumbline/error.h"
#include "plumbline/evaluation.h"

namespace plumbline {
namespace {

// Okabe and Ito's, which the colour-blind tell apart.
constexpr std::array curve_colours{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"};
constexpr double plot_width_px = 560, plot_margin_px = 52;
constexpr double min_drawn_step_px = 0.4;
constexpr std::int64_t drawn_gap_steps = 10;  // A step this many times the usual one is left open.

constexpr std::string_view page_head = R"(<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,"><title>plumbline eval</title>
<style>
body { font: 14px/1.5 system-ui, sans-serif; margin: 24px auto; padding: 0 16px; max-width: 1300px; color: #1c2330 }
.figures { overflow-x: auto } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 4px 12px; text-align: right; border-bottom: 1px solid #dde } tr > :first-child { text-align: left }
main { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(100%, 480px), 1fr)); gap: 0 24px }
h2 { font-size: 15px; margin-bottom: 0 } text { font-size: 12px; fill: #566 } line { stroke: #e4e7ee }
path { fill: none; stroke-width: 1.4; stroke-linejoin: round; stroke-linecap: round }
.reference { stroke: #aab; stroke-width: 3.5 }
)";

std::string as_markup(std::string_view text) {
  std::string escaped;
  for (const char letter : text) {
    const bool is_special = std::string_view("<>&\"'").find(letter) != std::string_view::npos;
    escaped += is_special ? fmt::format("&#{};", static_cast<int>(letter)) : std::string(1, letter);
  }
  return escaped;
}

struct Curve {
  std::string style;
  std::vector<std::int64_t> times_ns;
  std::vector<Vector2> points;
};

// One, two or five times a power of ten, so that about six fit.
double tick_step(double range) {
  const double power = std::pow(10, std::floor(std::log10(range / 6)));
  return power * (range > 30 * power ? 10 : range > 12 * power ? 5 : 2);
}

std::string plot(std::string_view title, std::span<const Curve> curves, bool is_to_scale) {
  constexpr double max_height_px = 400, min_height_px = 120, chart_height_px = 220, least_range = 1e-6;
  Eigen::AlignedBox2d box;
  for (const Curve& curve : curves) {
    for (const Vector2& point : curve.points) box.extend(point);
  }
  if (!is_to_scale) box.min().y() = 0;
  const Vector2 range = box.sizes().cwiseMax(least_range);
  Vector2 size(plot_width_px, chart_height_px), pixels_per_unit = size.cwiseQuotient(range);
  if (is_to_scale) {
    pixels_per_unit.setConstant(std::min(plot_width_px / range.x(), max_height_px / range.y()));
    size.y() = std::max(min_height_px, range.y() * pixels_per_unit.y());
  }
  const Vector2 shown = size.cwiseQuotient(pixels_per_unit);
  const Vector2 least = is_to_scale ? Vector2(box.center() - shown / 2) : box.min();
  const auto pixel_of = [&](const Vector2& point) {
    const Vector2 offset = (point - least).cwiseProduct(pixels_per_unit);
    return Vector2(offset.x(), size.y() - offset.y());
  };

  std::string svg = fmt::format(R"(<section><h2>{}</h2><svg viewBox="{} -10 {} {:.0f}">)", title, -plot_margin_px,
                                size.x() + 1.5 * plot_margin_px, size.y() + 36);
  for (int axis = 0; axis < 2; ++axis) {
    const double step = tick_step(shown[is_to_scale ? 0 : axis]), first = std::ceil(least[axis] / step);
    for (int tick = 0; tick <= shown[axis] / step && (first + tick) * step <= least[axis] + shown[axis]; ++tick) {
      const double value = (first + tick) * step, at = pixel_of(Vector2::Constant(value))[axis];
      svg += axis == 0 ? fmt::format(R"(<line x1="{0:.1f}" x2="{0:.1f}" y2="{1:.1f}"/>)"
                                     R"(<text x="{0:.1f}" y="{1:.1f}" dy="17" text-anchor="middle">{2:.8g}</text>)",
                                     at, size.y(), value)
                       : fmt::format(R"(<line y1="{0:.1f}" y2="{0:.1f}" x2="{1:.1f}"/>)"
                                     R"(<text x="-6" y="{0:.1f}" dy="4" text-anchor="end">{2:.8g}</text>)",
                                     at, size.x(), value);
    }
  }
  for (const auto& [style, times_ns, points] : curves) {
    svg += fmt::format("\n<path class=\"{}\" d=\"", style);
    const std::int64_t usual_ns = median_step_ns(times_ns);
    Vector2 last = Vector2::Zero();
    for (std::size_t i = 0; i < points.size(); ++i) {
      const bool starts = i == 0 || (times_ns[i] - times_ns[i - 1]) / drawn_gap_steps > usual_ns;
      const Vector2 pixel = pixel_of(points[i]);
      if (!starts && (pixel - last).norm() < min_drawn_step_px) continue;
      svg += fmt::format("{}{:.1f} {:.1f}", starts ? 'M' : 'L', pixel.x(), pixel.y());
      last = pixel;
    }
    svg += "\"/>";
  }
  return svg + "</svg></section>\n";
}

template <class PointOf>
std::vector<Curve> curves_of(std::span<const NamedError> estimates, const PointOf& point_of) {
  std::vector<Curve> curves;
  for (const auto& [name, error] : estimates) {
    Curve& curve = curves.emplace_back(fmt::format("estimate{}", curves.size()));
    for (const PoseError& pose : error.over_time) {
      curve.times_ns.push_back(pose.time_ns);
      curve.points.push_back(point_of(pose));
    }
  }
  return curves;
}

std::string overlay(const Trajectory& reference, std::span<const NamedError> estimates, int across, int up) {
  std::vector<Curve> curves =
      curves_of(estimates, [&](const PoseError& pose) { return Vector2(pose.position[across], pose.position[up]); });
  Curve& truth = *curves.insert(curves.begin(), {"reference"});
  for (const auto& [time_ns, pose] : reference) {
    truth.times_ns.push_back(time_ns);
    truth.points.emplace_back(pose.translation[across], pose.translation[up]);
  }
  return plot(fmt::format("{} against {}, m. The reference is grey", "xyz"[up], "xyz"[across]), curves, true);
}

std::string table_of(std::span<const NamedError> estimates) {
  std::string table =
      "<div class=\"figures\"><table><tr><th>estimate<th>ATE, m<th>worst, m<th>ATE, deg<th>RPE, m<th>best scale"
      "<th>ATE at that scale, m<th>drift, %<th>covered, %\n";
  for (int index = 0; const auto& [name, error] : estimates) {
    table += fmt::format(
        R"(<tr><td><label class="estimate{0}"><input type="checkbox" id="show{0}" checked> {1}</label>)"
        "<td>{2:.4f}<td>{3:.4f}<td>{4:.2f}<td>{5:.4f}<td>{6:.4f}{7}<td>{8:.4f}<td>{9}<td>{10:.1f}\n",
        index++, as_markup(name), error.absolute.translation_m.rmse, error.absolute.translation_m.max,
        error.absolute.rotation_deg.rmse, error.relative.translation_m.rmse, error.best_scale,
        error.scale == 1 ? "" : ", applied", error.rescaled_rmse_m,
        error.drift ? fmt::format("{:.2f}", error.drift->translation_percent) : "none", 100 * error.coverage);
  }
  return table + "</table></div>\n";
}

}  // namespace

void write_comparison(const std::filesystem::path& file, const Trajectory& reference,
                      std::span<const NamedError> estimates) {
  const auto is_empty = [](const NamedError& estimate) { return estimate.error.over_time.empty(); };
  if (reference.empty() || estimates.empty() || std::ranges::any_of(estimates, is_empty))
    throw Error("a comparison needs a reference, and what compare_trajectories() gave for at least one estimate");

  std::string page(page_head);
  for (std::size_t i = 0; i < estimates.size(); ++i) {
    page += fmt::format(
        "path.estimate{0} {{ stroke: {1} }} label.estimate{0} {{ color: {1}; accent-color: {1} }}\n"
        "body:has(#show{0}:not(:checked)) path.estimate{0} {{ display: none }}\n",
        i, curve_colours[i % curve_colours.size()]);
  }
  page += "</style>\n<h1>Trajectories against their reference</h1>\n" + table_of(estimates) + "<main>\n";

  Eigen::AlignedBox3d box;
  for (const StampedPose& pose : reference) box.extend(Vector3(pose.world_from_camera.translation.data()));
  int flattest = 0;
  box.sizes().minCoeff(&flattest);
  const int across = flattest == 0 ? 1 : 0;
  page +=
      overlay(reference, estimates, across, 3 - across - flattest) + overlay(reference, estimates, across, flattest);

  const auto over_time = [&](std::string_view what, double PoseError::* measure) {
    const auto point_of = [&](const PoseError& pose) {
      return Vector2(to_seconds(pose.time_ns - reference.front().time_ns), pose.*measure);
    };
    return plot(fmt::format("{}, against seconds from the reference's start", what), curves_of(estimates, point_of),
                false);
  };
  page += over_time("Error of the position, m", &PoseError::translation_m) +
          over_time("Error of the rotation, deg", &PoseError::rotation_deg);
  write_file(file, page + "</main></html>\n");
}

}  // namespace plumbline
