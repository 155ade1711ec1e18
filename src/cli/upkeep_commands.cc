// `merge` and `edit`.
#include <fmt/format.h>

#include <cmath>

#include "base/text.h"
#include "cli/commands.h"
#include "cli/console.h"
#include "cli/json_output.h"
#include "cli/number_flags.h"
#include "cli/step_progress.h"
#include "plumbline/reconstruction.h"
#include "upkeep/survey.h"

namespace plumbline {
namespace {

template <class Work>
auto with_shown_progress(Reconstruction& reconstruction, const Work& work) {
  StepProgress progress(0);
  reconstruction.on_progress(std::ref(progress));
  try {
    return work();
  } catch (const Interrupted&) {
    throw Error("interrupted before the new atlas was whole, so nothing was written", Error::Kind::failed);
  }
}

// A list of times may begin with the number of a visit.
std::optional<int> take_visit(std::vector<double>& numbers, std::size_t times) {
  if (numbers.size() == times) return std::nullopt;
  const double visit = numbers.front();
  if (visit != std::floor(visit) || std::abs(visit) > 1e9)
    throw Error(fmt::format("{:g} is no number of a visit", visit));
  numbers.erase(numbers.begin());
  return static_cast<int>(visit);
}

NewPlace place_of_flag(const std::string& text) {
  const std::size_t equals = text.rfind('=');
  if (equals == std::string::npos) throw Error(fmt::format("--place takes NAME=POSE or NAME=SECONDS, not '{}'", text));
  const std::string name(trim(std::string_view(text).substr(0, equals))), where = text.substr(equals + 1);
  std::vector<double> numbers =
      numbers_of_flag("--place", "after its = either x y z qx qy qz qw or [VISIT] SECONDS", where, {1, 2, 7});
  if (numbers.size() == 7) return {name, pose_of_flag("--place", where)};
  const std::optional<int> visit = take_visit(numbers, 1);
  return {.name = name, .time = VisitTime{numbers[0], visit}};
}

Edit edit_of(const EditArguments& arguments) {
  Edit edit = arguments.edit;
  for (const std::string& text : arguments.stretches) {
    std::vector<double> numbers = numbers_of_flag("--drop-time", "[VISIT] FROM TO, in seconds", text, {2, 3});
    const std::optional<int> visit = take_visit(numbers, 2);
    edit.drop_times.push_back({numbers[0], numbers[1], visit});
  }
  if (arguments.transform) edit.transform = pose_of_flag("--transform", *arguments.transform);
  if (!arguments.survey.empty()) edit.survey = read_survey(arguments.survey);
  if (arguments.crop) {
    std::ranges::copy(numbers_of_flag("--crop", "xmin ymin zmin xmax ymax zmax", *arguments.crop, {6}),
                      edit.crop.emplace().begin());
  }
  for (const std::string& text : arguments.places) edit.places.push_back(place_of_flag(text));
  return edit;
}

}  // namespace

void merge_command(const MergeArguments& arguments) {
  std::vector<MergeInput> others;
  for (const std::filesystem::path& atlas : std::span(arguments.atlases).subspan(1)) others.push_back({atlas});
  if (!arguments.links.empty() && arguments.links.size() != others.size()) {
    throw Error(
        fmt::format("{} for {} after the first. Give one for each, in their order, with `none` where there is none",
                    counted(arguments.links.size(), "--link flag"), counted(others.size(), "file")));
  }
  for (std::size_t i = 0; i < arguments.links.size(); ++i) {
    if (arguments.links[i] != "none") others[i].link = pose_of_flag("--link", arguments.links[i]);
  }
  Reconstruction first(arguments.atlases.front());
  const MergeReport report = with_shown_progress(first, [&] { return first.merge(others, arguments.output); });
  print_warnings(report.warnings);
  if (arguments.as_json) return print_result(merge_json(report));

  std::string text;
  for (const Join& join : report.joins) {
    const auto name = [&](int side) {
      const std::string file = arguments.atlases[join.atlases[side]].string();
      return join.maps[side] == 0 ? file : fmt::format("map {} of {}", join.maps[side], file);
    };
    text += fmt::format(
        "Joined {} to {} by {}, at {}.\nThey share {:.0f} % of the smaller one's surface, {:.0f} mm apart, "
        "and disagree on {:.1f} %.\n",
        name(1), name(0), name_of(join.method), pose_as_flag(join.first_from_second), 100 * join.overlap,
        1000 * join.gap_m, 100 * join.conflict);
  }
  print_result(text + fmt::format("Wrote {}, with {}.\n", arguments.output.string(), counted(report.maps, "map")));
}

void edit_command(const EditArguments& arguments) {
  const Edit edit = edit_of(arguments);
  Reconstruction reconstruction(arguments.atlas);
  reconstruction.select_map(arguments.map);
  const EditReport report =
      with_shown_progress(reconstruction, [&] { return reconstruction.edit(edit, arguments.output); });
  print_warnings(report.warnings);
  if (arguments.as_json) return print_result(edit_json(report));

  std::string text;
  if (edit.upright || edit.transform || !edit.survey.empty())
    text += fmt::format("new_world_from_world is {}.\n", pose_as_flag(report.new_world_from_world));
  if (!edit.survey.empty())
    text += fmt::format("The surveyed points are off by {:.3f} m.\n", fmt::join(report.survey_errors_m, ", "));
  if (report.dropped_keyframes + report.dropped_frames > 0) {
    text += fmt::format("Dropped {} and {}.\n", counted(report.dropped_keyframes, "keyframe"),
                        counted(report.dropped_frames, "frame"));
  }
  print_result(text + fmt::format("Wrote {}.\n", arguments.output.string()));
}

}  // namespace plumbline
