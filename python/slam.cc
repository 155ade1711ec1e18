#include <nanobind/stl/map.h>

#include "binding.h"
#include "store/atlas_file.h"

namespace plumbline {
namespace {

using PythonSlam = Guarded<Slam>;
using PythonMapper = Guarded<DenseMapper>;
using OptionalPath = std::optional<std::filesystem::path>;

template <class T, class Convert>
void bind_future(nb::module_& module, const char* name, const Convert& convert) {
  using Future = std::shared_future<T>;
  nb::class_<Future>(module, name, "A result that mapping has yet to give.")
      .def("done",
           [](const Future& self) { return self.wait_for(std::chrono::seconds(0)) == std::future_status::ready; })
      .def(
          "result",
          [convert](const Future& self) {
            {
              const nb::gil_scoped_release released;
              self.wait();
            }
            return convert(self.get());
          },
          "Waits for it.");
}

// What Slam and DenseMapper have in common.
template <class Mapper>
void def_dense_map(nb::class_<Guarded<Mapper>>& mapper) {
  mapper.def("cloud", guarded(&Mapper::cloud), "The dense map's points.")
      .def(
          "dense",
          [](Guarded<Mapper>& self) {
            const DenseView view = self.use([](const Mapper& object) { return object.dense(); });
            return new Guarded<DenseView>([&] { return DenseView(view); });
          },
          "Meshes and queries. The view follows the map as it grows.")
      .def("statistics", guarded(&Mapper::statistics))
      .def("segments", guarded(&Mapper::segments), "In the order of their ids. Needs segmentation.enabled.")
      .def("segment_points", guarded(&Mapper::segment_points), "id"_a, "Also takes one of a segment's merged_ids.");
}

void construct_slam(PythonSlam* self, const Rig& rig, const std::optional<Options>& options, const OptionalPath& load,
                    bool localize_only, const OptionalPath& record, const OptionalPath& resume) {
  const MapFiles files{load.value_or(""), localize_only, record.value_or(""), resume.value_or("")};
  new (self) PythonSlam([&] { return Slam(rig, options.value_or(Options()), files); });
}

PythonSlam* open_saved_map(const std::filesystem::path& atlas, const std::optional<Options>& options) {
  return new PythonSlam([&] {
    const std::unique_ptr<AtlasFile> file = AtlasFile::open(atlas);
    return Slam(file->rig(), options.value_or(file->describe().options), {.load = atlas, .localize_only = true});
  });
}

void bind_tracking(nb::module_& module) {
  nb::class_<PythonSlam> slam(module, "Slam", "Tracks a camera and maps what it sees, on threads of its own.");
  slam.def("__init__", construct_slam, "rig"_a, "options"_a = nb::none(), nb::kw_only(), "load"_a = nb::none(),
           "localize_only"_a = false, "record"_a = nb::none(), "resume"_a = nb::none(),
           "`load` is an atlas to continue, or with `localize_only` just to find the camera in.\n"
           "`record` is an atlas to keep up to date, so that a crash loses only the last seconds.\n"
           "`resume` is a small file that keeps where the camera is, and gives the next run its initial pose.")
      .def_static("open", open_saved_map, "atlas"_a, "options"_a = nb::none(),
                  "A saved map, to query or to localise in, with its own rig and by default its own options.")
      .def("track", guarded(&Slam::track), "frame"_a,
           "Raises, and changes nothing, if the frame does not fit the rig or is not newer than the last.")
      .def(
          "set_initial_pose",
          [](PythonSlam& self, const ArrayLike& world_from_camera, int map) {
            const Pose pose = pose_from(world_from_camera, "world_from_camera");
            self.use([&](Slam& object) { object.set_initial_pose(pose, map); });
          },
          "world_from_camera"_a, "map"_a = 0, "Says where the next frame is in a loaded map, to about 0.5 m and 15°.")
      .def("places", guarded(&Slam::places), "The named places of the loaded atlas, where they are now.")
      .def(
          "plan_frame",
          [](PythonSlam& self) {
            const std::optional<Pose> frame = self.use([](const Slam& object) { return object.plan_frame(); });
            return frame ? std::optional(to_matrix(*frame)) : std::nullopt;
          },
          own_array, "plan_from_world, which the atlas keeps. If it has none, one is fitted once a floor is seen.")
      .def(
          "set_plan_frame",
          [](PythonSlam& self, const ArrayLike& plan_from_world) {
            const Pose frame = pose_from(plan_from_world, "plan_from_world");
            self.use([&](Slam& object) { object.set_plan_frame(frame); });
          },
          "plan_from_world"_a, "Keeps this frame instead, which has to have z up.")
      .def(
          "propagate",
          [](PythonSlam& self, const std::vector<ImuSample>& samples) {
            return self.use([&](Slam& object) { return object.propagate(samples); });
          },
          "samples"_a, "Takes IMU samples ahead of the next frame, and gives the pose at the newest.")
      .def("finish", guarded(&Slam::finish),
           "Runs the final optimisation and completes the dense map. No frame may follow.")
      .def(
          "snapshot", [](PythonSlam& self) { return self.use([](Slam& object) { return object.snapshot().share(); }); },
          "Asks for the map after all frames so far, without waiting for mapping.")
      .def(
          "pack_keyframe",
          [](PythonSlam& self, int id) {
            return self.use([&](Slam& object) { return object.pack_keyframe(id).share(); });
          },
          "id"_a, "Asks for a keyframe's compressed images. One that has been dropped gives no bytes.")
      .def("trajectory", guarded(&Slam::trajectory), "map"_a = 0, "The best estimate so far. Map 0 is the largest.")
      .def("sparse_map", guarded(&Slam::sparse_map), "Of the largest map.")
      .def("label_image", guarded(&Slam::label_image), "keyframe"_a, "By its index in SparseMap.keyframes.")
      .def("save", guarded(&Slam::save), "file"_a, "Writes the whole state as an atlas.")
      .def("close", &PythonSlam::close, "Ends its threads and closes its files, as deleting it does.");
  def_dense_map(slam);
}

void bind_dense_mapper(nb::module_& module) {
  const auto view_of = [](const nb::bytes& bytes) { return std::string_view(bytes.c_str(), bytes.size()); };
  nb::class_<PythonMapper> mapper(module, "DenseMapper", "Dense mapping alone, from poses that the caller has.");
  mapper
      .def(
          "__init__",
          [](PythonMapper* self, const Rig& rig, const std::optional<Options>& options) {
            new (self) PythonMapper([&] { return DenseMapper(rig, options.value_or(Options())); });
          },
          "rig"_a, "options"_a = nb::none())
      .def(
          "integrate",
          [](PythonMapper& self, const Frame& frame, const ArrayLike& world_from_camera) {
            const Pose pose = pose_from(world_from_camera, "world_from_camera");
            self.use([&](DenseMapper& object) { object.integrate(frame, pose); });
          },
          "frame"_a, "world_from_camera"_a, "Fuses one frame before it returns.")
      .def(
          "integrate_packed",
          [view_of](PythonMapper& self, const nb::bytes& keyframe, const ArrayLike& world_from_camera) {
            const Pose pose = pose_from(world_from_camera, "world_from_camera");
            const std::string_view bytes = view_of(keyframe);
            self.use([&](DenseMapper& object) { object.integrate_packed(bytes, pose); });
          },
          "keyframe"_a, "world_from_camera"_a, "The same for what Slam.pack_keyframe gave.")
      .def(
          "add_packed",
          [view_of](PythonMapper& self, const nb::bytes& keyframe, const ArrayLike& world_from_camera) {
            const Pose pose = pose_from(world_from_camera, "world_from_camera");
            const std::string_view bytes = view_of(keyframe);
            self.use([&](DenseMapper& object) { object.add_packed(bytes, pose); });
          },
          "keyframe"_a, "world_from_camera"_a, "The same, but the keyframe is kept on disk, so that it can move later.")
      .def(
          "move_keyframes",
          [](PythonMapper& self, const std::map<int, ArrayLike>& world_from_camera) {
            std::map<int, Pose> poses;
            for (const auto& [id, pose] : world_from_camera) poses[id] = pose_from(pose, "world_from_camera");
            self.use([&](DenseMapper& object) { object.move_keyframes(poses); });
          },
          "world_from_camera"_a, "The poses of those keyframes now, by their ids. One that is left out is dropped.")
      .def("finish", guarded(&DenseMapper::finish), "Makes the map just what those keyframes give at those poses.")
      .def_static(
          "rig_of_packed",
          [view_of](const nb::bytes& keyframe) { return DenseMapper::rig_of_packed(view_of(keyframe)); }, "keyframe"_a,
          "The rig of the Slam that packed it.")
      .def("reset", guarded(&DenseMapper::reset), "Empties the map.")
      .def("label_image", guarded(&DenseMapper::label_image), "Of the frame that was fused last.");
  def_dense_map(mapper);
}

}  // namespace

void bind_slam(nb::module_& module) {
  bind_future<Snapshot>(module, "PendingSnapshot", [](const Snapshot& snapshot) { return snapshot; });
  bind_future<std::string>(module, "PendingKeyframe",
                           [](const std::string& bytes) { return nb::bytes(bytes.data(), bytes.size()); });
  bind_tracking(module);
  bind_dense_mapper(module);
}

}  // namespace plumbline
