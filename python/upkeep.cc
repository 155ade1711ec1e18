// What Reconstruction.merge() and edit() take and tell, and the comparison of trajectories.
#include "binding.h"

namespace plumbline {
namespace {

void bind_contents(nb::module_& module) {
  nb::class_<Place>(module, "Place", "A camera's pose with a name. It follows every correction of its map.")
      .def_prop_ro("name", [](const Place& self) { return to_text(self.name); })
      .def_ro("map", &Place::map)
      .def_prop_ro("world_from_camera", as_matrix(&Place::world_from_camera), own_array);
  nb::class_<Visit>(module, "Visit", "One recording that went into an atlas.")
      .def_ro("number", &Visit::number, "It stays when other visits are dropped.")
      .def_ro("frames", &Visit::frames)
      .def_ro("keyframes", &Visit::keyframes)
      .def_ro("start_ns", &Visit::start_ns)
      .def_ro("duration_s", &Visit::duration_s)
      .def_ro("maps", &Visit::maps);
  nb::class_<VisitTime>(module, "VisitTime", "Seconds from the start of a visit, by default the latest.")
      .def(nb::init<double, std::optional<int>>(), "seconds"_a, "visit"_a = nb::none())
      .def_ro("seconds", &VisitTime::seconds)
      .def_ro("visit", &VisitTime::visit);
  nb::class_<Loop>(module, "Loop", "Where a loop closure or a merge has joined two keyframes.")
      .def_ro("map", &Loop::map)
      .def_ro("earlier", &Loop::earlier)
      .def_ro("later", &Loop::later);
}

void bind_edit(nb::module_& module) {
  nb::class_<TimeSpan>(module, "TimeSpan", "Seconds from the start of a visit, by default the latest.")
      .def(nb::init<double, double, std::optional<int>>(), "from_s"_a, "to_s"_a, "visit"_a = nb::none());
  nb::class_<SurveyPoint>(module, "SurveyPoint",
                          "A point of the map, or the name of a place, and where it was surveyed.")
      .def(
          "__init__",
          [](SurveyPoint* self, const ArrayLike& in_map, const ArrayLike& surveyed) {
            const bool is_place = nb::isinstance<nb::str>(in_map);
            new (self) SurveyPoint{is_place ? std::array<double, 3>{} : triple_from(in_map, "in_map"),
                                   triple_from(surveyed, "surveyed"), is_place ? nb::cast<std::string>(in_map) : ""};
          },
          "in_map"_a, "surveyed"_a);
  nb::class_<NewPlace>(module, "NewPlace", "A name for a pose, or for where the camera was at a time.")
      .def(
          "__init__",
          [](NewPlace* self, const std::string& name, const std::optional<ArrayLike>& pose,
             const std::optional<VisitTime>& time) {
            new (self) NewPlace{name, pose_if_given(pose, "world_from_camera"), time};
          },
          "name"_a, "world_from_camera"_a = nb::none(), "time"_a = nb::none());
  nb::class_<EditReport>(module, "EditReport")
      .def_prop_ro("new_world_from_world", as_matrix(&EditReport::new_world_from_world), own_array)
      .def_ro("survey_errors_m", &EditReport::survey_errors_m)
      .def_ro("dropped_keyframes", &EditReport::dropped_keyframes)
      .def_ro("dropped_frames", &EditReport::dropped_frames)
      .def_prop_ro("warnings", [](const EditReport& self) { return to_texts(self.warnings); });
}

void bind_merge(nb::module_& module) {
  nb::enum_<JoinMethod>(module, "JoinMethod")
      .value("APPEARANCE", JoinMethod::appearance)
      .value("GEOMETRY", JoinMethod::geometry)
      .value("LINK", JoinMethod::link);
  nb::class_<Join>(module, "Join", "Two maps that have become one, and how well they agree.")
      .def_prop_ro("first_from_second", as_matrix(&Join::first_from_second), own_array)
      .def_ro("atlases", &Join::atlases, "Of the map whose world stayed, and of the other.")
      .def_ro("maps", &Join::maps, "Their numbers in those atlases.")
      .def_ro("method", &Join::method)
      .def_ro("overlap", &Join::overlap, "The share of the smaller one's surface that both have seen.")
      .def_ro("gap_m", &Join::gap_m, "Between their surfaces there.")
      .def_ro("conflict", &Join::conflict, "The share of what both could have seen that one has seen to be empty.");
  nb::class_<MergeReport>(module, "MergeReport")
      .def_ro("joins", &MergeReport::joins)
      .def_ro("maps", &MergeReport::maps)
      .def_prop_ro("warnings", [](const MergeReport& self) { return to_texts(self.warnings); });
}

void bind_evaluation(nb::module_& module) {
  nb::class_<ErrorSummary>(module, "ErrorSummary")
      .def_ro("rmse", &ErrorSummary::rmse)
      .def_ro("mean", &ErrorSummary::mean)
      .def_ro("median", &ErrorSummary::median)
      .def_ro("max", &ErrorSummary::max);
  nb::class_<PoseErrors>(module, "PoseErrors")
      .def_ro("translation_m", &PoseErrors::translation_m)
      .def_ro("rotation_deg", &PoseErrors::rotation_deg);
  nb::class_<Drift>(module, "Drift", "As in KITTI's benchmark, over stretches of one to eight times `shortest_m`.")
      .def_ro("shortest_m", &Drift::shortest_m)
      .def_ro("stretches", &Drift::stretches)
      .def_ro("translation_percent", &Drift::translation_percent)
      .def_ro("rotation_deg_per_m", &Drift::rotation_deg_per_m);
  nb::class_<PoseError>(module, "PoseError", "One pose of the estimate, after the alignment.")
      .def_ro("time_ns", &PoseError::time_ns)
      .def_ro("position", &PoseError::position)
      .def_ro("translation_m", &PoseError::translation_m)
      .def_ro("rotation_deg", &PoseError::rotation_deg);
  nb::class_<TrajectoryError>(module, "TrajectoryError", "The figures of `plumbline eval`.")
      .def_ro("pairs", &TrajectoryError::pairs)
      .def_ro("absolute", &TrajectoryError::absolute)
      .def_ro("relative", &TrajectoryError::relative)
      .def_ro("scale", &TrajectoryError::scale, "What the estimate was multiplied by.")
      .def_ro("best_scale", &TrajectoryError::best_scale, "Whether or not it was applied.")
      .def_ro("rescaled_rmse_m", &TrajectoryError::rescaled_rmse_m, "The absolute error that the best scale leaves.")
      .def_ro("coverage", &TrajectoryError::coverage, "The share of the reference at which the estimate has no gap.")
      .def_ro("drift", &TrajectoryError::drift)
      .def_ro("over_time", &TrajectoryError::over_time);
  module.def("compare_trajectories", &compare_trajectories, "estimate"_a, "reference"_a, "with_scale"_a = false,
             without_gil, "Pairs poses within 10 ms, aligns them, and measures what is left.");
  module.def(
      "write_comparison",
      [](const std::filesystem::path& file, const Trajectory& reference,
         const std::vector<std::pair<std::string, TrajectoryError>>& estimates) {
        std::vector<NamedError> named;
        named.reserve(estimates.size());
        for (const auto& [name, error] : estimates) named.push_back({name, error});
        write_comparison(file, reference, named);
      },
      "file"_a, "reference"_a, "estimates"_a, without_gil, "Writes a web page of (name, error) pairs.");
}

}  // namespace

void bind_upkeep(nb::module_& module) {
  bind_contents(module);
  bind_edit(module);
  bind_merge(module);
  bind_evaluation(module);
}

}  // namespace plumbline
