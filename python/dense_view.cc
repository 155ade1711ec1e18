#include "base/option_list.h"
#include "binding.h"

namespace plumbline {
namespace {

using GuardedView = Guarded<DenseView>;

std::vector<DenseView::Point> points_from(const ArrayLike& value) {
  const std::vector<double> numbers = numbers_from(value, "points", {-1, 3});
  std::vector<DenseView::Point> points(numbers.size() / 3);
  for (std::size_t i = 0; i < numbers.size(); ++i) points[i / 3][i % 3] = numbers[i];
  return points;
}

std::string method_name(GuardedView& self) {
  Options options;
  options.dense.method = self.use([](const DenseView& view) { return view.method(); });
  const std::vector<OptionEntry> entries = list_options(options);
  return std::get<std::string>(std::ranges::find(entries, "dense.method", &OptionEntry::key)->value);
}

Array<std::uint8_t, 1> query_occupancies(GuardedView& self, const ArrayLike& value) {
  const std::vector<DenseView::Point> points = points_from(value);
  std::vector<std::uint8_t> states;
  for (const Occupancy state : self.use([&](const DenseView& view) { return view.occupancies(points); }))
    states.push_back(static_cast<std::uint8_t>(state));
  return array_owning<Array<std::uint8_t, 1>>(std::move(states), {points.size()});
}

std::pair<Array<double, 1>, Array<double, 2>> query_distances(GuardedView& self, const ArrayLike& value) {
  const std::vector<DenseView::Point> points = points_from(value);
  std::vector<double> distances_m, gradients;
  for (const auto& found : self.use([&](const DenseView& view) { return view.distances(points); })) {
    const auto [distance_m, gradient] = found.value_or(SurfaceDistance{NAN, {NAN, NAN, NAN}});
    distances_m.push_back(distance_m);
    gradients.insert(gradients.end(), gradient.begin(), gradient.end());
  }
  return {array_owning<Array<double, 1>>(std::move(distances_m), {points.size()}),
          array_owning<Array<double, 2>>(std::move(gradients), {points.size(), 3})};
}

void bind_answers(nb::module_& module) {
  nb::class_<Mesh>(module, "Mesh")
      .def_ro("vertices", &Mesh::vertices)
      .def_prop_ro(
          "triangles", [](const Mesh& self) { return rows_of(self.triangles); },
          "(N, 3), anticlockwise as seen from free space.");
  nb::class_<MapPatch>(module, "MapPatch", "It replaces the earlier patch with its id. An empty one only removes that.")
      .def_ro("id", &MapPatch::id)
      .def_ro("mesh", &MapPatch::mesh);
  nb::class_<MapChanges>(module, "MapChanges")
      .def_ro("from_scratch", &MapChanges::from_scratch, "All earlier patches are void, as after a loop closure.")
      .def_ro("patches", &MapChanges::patches)
      .def_prop_ro(
          "merged_labels", [](const MapChanges& self) { return rows_of(self.merged_labels); },
          "(N, 2): every label that has merged so far, and the one that it has become.");
  nb::enum_<Occupancy>(module, "Occupancy", nb::is_arithmetic())
      .value("UNKNOWN", Occupancy::unknown)
      .value("FREE", Occupancy::free)
      .value("OCCUPIED", Occupancy::occupied);
  nb::class_<RayCast>(module, "RayCast")
      .def_ro("hit_m", &RayCast::hit_m, "To the first occupied voxel. The ray passes through unknown ones.")
      .def_ro("free_m", &RayCast::free_m, "To the first voxel that is not known to be free.");
  nb::class_<FloorPlan>(module, "FloorPlan", "The map from above. Its frame has z up, and the floor at zero.")
      .def_prop_ro("plan_from_world", as_matrix(&FloorPlan::plan_from_world), own_array)
      .def_ro("has_floor", &FloorPlan::has_floor, "If none was seen, the lowest surface stands in for it.")
      .def_ro("cell_m", &FloorPlan::cell_m)
      .def_ro("origin_m", &FloorPlan::origin_m, "The lowest corner of the first cell.")
      .def_prop_ro(
          "cells",
          [](const FloorPlan& self) {
            const std::size_t height = self.height, width = self.width;
            return array_over<std::uint8_t>(self.cells.data(), {height, width}, {width, 1});
          },
          "Values of Occupancy, indexed by y and x.");
}

}  // namespace

void bind_dense_view(nb::module_& module) {
  bind_answers(module);
  nb::class_<GuardedView>(module, "DenseView", "A dense map as it is at the time of each call. Any thread may use it.")
      .def_prop_ro("method", method_name)
      .def_prop_ro("voxel_m", guarded(&DenseView::voxel_m))
      .def(
          "occupancy",
          [](GuardedView& self, const ArrayLike& value) {
            const DenseView::Point point = triple_from(value, "point");
            return self.use([&](const DenseView& view) { return view.occupancy(point); });
          },
          "point"_a, "Only octomap and esdf know free space far from a surface.")
      .def("occupancies", query_occupancies, "points"_a, "The values of Occupancy at (N, 3) points.")
      .def(
          "cast_ray",
          [](GuardedView& self, const ArrayLike& origin, const ArrayLike& direction, double length_m) {
            const DenseView::Point from = triple_from(origin, "origin"), along = triple_from(direction, "direction");
            return self.use([&](const DenseView& view) { return view.cast_ray(from, along, length_m); });
          },
          "origin"_a, "direction"_a, "length_m"_a)
      .def("distances", query_distances, "points"_a,
           "Needs esdf. The distances and gradients at (N, 3) points, with NaN where nothing was seen.")
      .def("revision", guarded(&DenseView::revision), "Rises whenever the map changes.")
      .def("cloud", guarded(&DenseView::cloud))
      .def("mesh", guarded(&DenseView::mesh), "Needs multiscale, tsdf or esdf.")
      .def("changes", guarded(&DenseView::changes),
           "What has changed since the last call on this view. The first call gives the whole map.")
      .def(
          "floor_plan",
          [](GuardedView& self, const std::optional<ArrayLike>& value) {
            const auto up = value ? std::optional(triple_from(*value, "up")) : std::nullopt;
            return self.use([&](const DenseView& view) { return view.floor_plan(up); });
          },
          "up"_a = nb::none(), "In the frame that the atlas keeps, or else in one fitted to the floor and the walls.")
      .def(
          "floor_plan_in",
          [](GuardedView& self, const ArrayLike& plan_from_world, const std::optional<ArrayLike>& value) {
            const Pose frame = pose_from(plan_from_world, "plan_from_world");
            const auto near = value ? std::optional(triple_from(*value, "near")) : std::nullopt;
            return self.use([&](const DenseView& view) { return view.floor_plan_in(frame, near); });
          },
          "plan_from_world"_a, "near"_a = nb::none(),
          "In a frame that has z up. With `near`, only the part that a camera there can reach.")
      .def("save_cloud", guarded(&DenseView::save_cloud), "file"_a, "Writes a PLY file, a tile at a time.")
      .def("save_mesh", guarded(&DenseView::save_mesh), "file"_a, "The same for the mesh.")
      .def("save_octomap", guarded(&DenseView::save_octomap), "file"_a, "Needs octomap. The file ends in .bt or .ot.")
      .def("save_distances", guarded(&DenseView::save_distances), "file"_a, "Needs esdf. Writes NumPy's .npz.")
      .def("memory_bytes", guarded(&DenseView::memory_bytes))
      .def("is_full", guarded(&DenseView::is_full), "Whether fusion has stopped at a view with too many voxels.");

  using GuardedOverview = Guarded<DenseOverview>;
  nb::class_<GuardedOverview>(module, "DenseOverview",
                              "A dense map in a bounded number of vertices. What changed last keeps its detail.")
      .def(
          "__init__",
          [](GuardedOverview* self, GuardedView& map, std::size_t max_vertices) {
            const DenseView view = map.use([](const DenseView& given) { return given; });
            new (self) GuardedOverview([&] { return DenseOverview(view, max_vertices); });
          },
          "map"_a, "max_vertices"_a = 0, "Without a limit, it takes one that suits the memory budget.")
      .def("changes", guarded(&DenseOverview::changes), "Like DenseView.changes.")
      .def("cloud", guarded(&DenseOverview::cloud));
}

}  // namespace plumbline
