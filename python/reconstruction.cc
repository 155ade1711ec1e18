#include "binding.h"

namespace plumbline {
namespace {

using PythonReconstruction = Guarded<Reconstruction>;

// Long work ends with Ctrl-C, or with whatever the caller's `progress` raises. The callback is the call's and not the
// object's, so that no cycle of references can form.
template <class Work>
auto with_progress(PythonReconstruction& self, const std::optional<nb::callable>& progress, const Work& work) {
  return self.use([&](Reconstruction& object) {
    object.on_progress([&progress](std::string_view step, std::size_t done, std::size_t total) {
      const nb::gil_scoped_acquire acquired;
      if (PyErr_CheckSignals() != 0) throw nb::python_error();
      if (progress) (*progress)(step, done, total);
    });
    const std::unique_ptr<Reconstruction, void (*)(Reconstruction*)> forget(
        &object, [](Reconstruction* told) { told->on_progress({}); });
    return work(object);
  });
}

template <class Result, class... Arguments>
auto interruptible(Result (Reconstruction::*method)(Arguments...) const) {
  return [method](PythonReconstruction& self, Arguments... arguments, const std::optional<nb::callable>& progress) {
    return with_progress(self, progress, [&](const Reconstruction& object) { return (object.*method)(arguments...); });
  };
}

EditReport edit_atlas(PythonReconstruction& self, const std::filesystem::path& output, std::vector<int> loops,
                      std::vector<int> maps, std::vector<int> visits, std::vector<TimeSpan> stretches,
                      std::vector<std::string> names, bool upright, const std::optional<ArrayLike>& transform,
                      std::vector<SurveyPoint> survey, const std::optional<std::array<double, 6>>& crop,
                      std::vector<NewPlace> places, const std::optional<nb::callable>& progress) {
  const Edit edit{std::move(loops),
                  std::move(maps),
                  std::move(visits),
                  std::move(stretches),
                  std::move(names),
                  upright,
                  pose_if_given(transform, "transform"),
                  std::move(survey),
                  crop,
                  std::move(places)};
  return with_progress(self, progress, [&](const Reconstruction& object) { return object.edit(edit, output); });
}

MergeReport merge_atlases(PythonReconstruction& self, const std::vector<std::filesystem::path>& atlases,
                          const std::filesystem::path& output, const std::vector<std::optional<ArrayLike>>& links,
                          const std::optional<nb::callable>& progress) {
  if (!links.empty() && links.size() != atlases.size())
    throw Error("links needs a pose, or None, for each of the others");
  std::vector<MergeInput> others(atlases.size());
  for (std::size_t i = 0; i < others.size(); ++i) {
    others[i].atlas = atlases[i];
    if (!links.empty()) others[i].link = pose_if_given(links[i], "link");
  }
  return with_progress(self, progress, [&](const Reconstruction& object) { return object.merge(others, output); });
}

void bind_scan(nb::module_& module) {
  nb::class_<ScanPart>(module, "ScanPart", "The triangles that share one texture.")
      .def_ro("mesh", &ScanPart::mesh)
      .def_prop_ro(
          "texture_coordinates", [](const ScanPart& self) { return rows_of(self.texture_coordinates); },
          "(N, 2), from (0, 0) at the texture's top left corner to (1, 1).")
      .def_prop_ro(
          "texture", [](const ScanPart& self) { return nb::bytes(self.texture.data(), self.texture.size()); },
          "A JPEG file.");
  nb::class_<Scan>(module, "Scan", "A textured mesh with y up, the floor at zero and the walls along x and z.")
      .def_prop_ro("scan_from_world", as_matrix(&Scan::scan_from_world), own_array)
      .def_ro("has_floor", &Scan::has_floor, "If none was seen, the lowest surface stands in for it.")
      .def_ro("voxel_m", &Scan::voxel_m, "Of the volume that its surface came from.")
      .def_ro("parts", &Scan::parts);
  module.def("write_glb", &write_glb, "file"_a, "scan"_a, without_gil, "Writes binary glTF 2.0.");
  module.def(
      "write_segments",
      [](const std::filesystem::path& file, const std::vector<MapSegment>& segments) {
        write_segments(file, segments);
      },
      "file"_a, "segments"_a, without_gil, "Writes JSON, as in segments.json.");
}

}  // namespace

void bind_reconstruction(nb::module_& module) {
  bind_scan(module);
  const auto progress = "progress"_a = nb::none();
  nb::class_<PythonReconstruction>(
      module, "Reconstruction",
      "All that an atlas gives without tracking again. The file is only read.\n"
      "`progress(step, done, total)` is called often during long work, and must not use this object.")
      .def(
          "__init__",
          [](PythonReconstruction* self, const std::filesystem::path& atlas, const std::optional<Options>& options) {
            new (self)
                PythonReconstruction([&] { return options ? Reconstruction(atlas, *options) : Reconstruction(atlas); });
          },
          "atlas"_a, "options"_a = nb::none(), "By default with the options of the run that last wrote the atlas.")
      .def_static("stored_options", &Reconstruction::stored_options, "atlas"_a, "Those options, to start from.")
      .def_prop_ro("rig", guarded(&Reconstruction::rig), nb::rv_policy::move, "Of the latest recording.")
      .def("statistics", guarded(&Reconstruction::statistics), "An atlas keeps no lost frame.")
      .def("trajectory", guarded(&Reconstruction::trajectory), "map"_a = 0, "Map 0 is the largest.")
      .def("visits", guarded(&Reconstruction::visits))
      .def("loops", guarded(&Reconstruction::loops))
      .def("places", guarded(&Reconstruction::places), "In order of name.")
      .def("select_map", guarded(&Reconstruction::select_map), "map"_a,
           "Chooses the map that all that follows is about. At first that is map 0.")
      .def("visit_trajectory", guarded(&Reconstruction::visit_trajectory), "visit"_a, "By Visit.number.")
      .def("sparse_map", guarded(&Reconstruction::sparse_map))
      .def("keyframe", guarded(&Reconstruction::keyframe), "index"_a,
           "Its RGB image and its depth in metres, by its index in SparseMap.keyframes.")
      .def("cloud", interruptible(&Reconstruction::cloud), progress, "The dense map's points.")
      .def(
          "dense",
          [](PythonReconstruction& self, const std::optional<nb::callable>& report) {
            const DenseView view = interruptible(&Reconstruction::dense)(self, report);
            return new Guarded<DenseView>([&] { return DenseView(view); });
          },
          progress, "Meshes and queries.")
      .def("segments", interruptible(&Reconstruction::segments), progress, "Needs segmentation.enabled.")
      .def("segment_points", guarded(&Reconstruction::segment_points), "id"_a, "Also takes one of merged_ids.")
      .def("label_image", guarded(&Reconstruction::label_image), "keyframe"_a, "By its index in SparseMap.keyframes.")
      .def("scan", interruptible(&Reconstruction::scan), progress, "A light, upright, textured mesh.")
      .def("write_colmap", interruptible(&Reconstruction::write_colmap), "folder"_a, progress,
           "Writes undistorted keyframes into images/, and COLMAP's model of them into sparse/0/.")
      .def("edit", edit_atlas, "output"_a, nb::kw_only(), "drop_loops"_a = nb::tuple(), "drop_maps"_a = nb::tuple(),
           "drop_visits"_a = nb::tuple(), "drop_times"_a = nb::tuple(), "drop_places"_a = nb::tuple(),
           "upright"_a = false, "transform"_a = nb::none(), "survey"_a = nb::tuple(), "crop"_a = nb::none(),
           "places"_a = nb::tuple(), progress, "Writes a new atlas with these changes, made in this order.")
      .def("merge", merge_atlases, "others"_a, "output"_a, "links"_a = nb::tuple(), progress,
           "Writes a new atlas of this one and the others. Each link is a rough first_from_other, or None.")
      .def("close", &PythonReconstruction::close, "Closes the atlas, as deleting it does.");
}

}  // namespace plumbline
