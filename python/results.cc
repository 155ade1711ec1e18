// Results, whose arrays look into the C++ vectors.
#include <fmt/format.h>

#include "binding.h"

namespace plumbline {
namespace {

void construct_trajectory(Trajectory* self, const std::vector<std::int64_t>& times_ns, const ArrayLike& poses) {
  const std::vector<double> rows = numbers_from(poses, "world_from_camera", {static_cast<int>(times_ns.size()), 4, 4});
  Trajectory trajectory;
  for (const std::int64_t time_ns : times_ns)
    trajectory.push_back({time_ns, pose_from_matrix(&rows[16 * trajectory.size()], "world_from_camera")});
  new (self) Trajectory(std::move(trajectory));
}

void bind_poses(nb::module_& module) {
  nb::enum_<TrackingState>(module, "TrackingState")
      .value("WAITING", TrackingState::waiting, "No frame so far has held enough to start a map.")
      .value("TRACKING", TrackingState::tracking, "The frame has a pose.")
      .value("LOST", TrackingState::lost, "The frame could not be placed. The next ones may be.")
      .value("INERTIAL", TrackingState::inertial, "The images said nothing, and the pose is the IMU's alone.")
      .value("WHEELS", TrackingState::wheels, "The images said nothing, and the wheels carry the pose.");

  nb::enum_<Belief>(module, "Belief", "What became of one sensor's word on a frame.")
      .value("ABSENT", Belief::absent, "The rig has no such sensor, or it had nothing to say.")
      .value("BELIEVED", Belief::believed, "It has its part in the pose.")
      .value("DOUBTED", Belief::doubted, "It is at odds with another, and which is right is not known yet.")
      .value("REJECTED", Belief::rejected, "The others contradict it. It is believed again when it agrees again.")
      .value("REPEATED", Belief::repeated, "Its image is the same as the one before, bit for bit.");
  nb::class_<Beliefs>(module, "Beliefs")
      .def_ro("image", &Beliefs::image)
      .def_ro("depth", &Beliefs::depth, "For a stereo rig, the right image.")
      .def_ro("imu", &Beliefs::imu)
      .def_ro("wheels", &Beliefs::wheels)
      .def_ro("moving_share", &Beliefs::moving_share, "Of the view: what moves, and is left out.");

  nb::class_<Estimate>(module, "Estimate", "What tracking made of one frame. Its poses count only if it `has_pose`.")
      .def_ro("time_ns", &Estimate::time_ns)
      .def_ro("state", &Estimate::state)
      .def_prop_ro("has_pose", &Estimate::has_pose)
      .def_prop_ro("world_from_camera", as_matrix(&Estimate::world_from_camera), own_array)
      .def_prop_ro("odometry_from_camera", as_matrix(&Estimate::odometry_from_camera), own_array,
                   "The same pose without the jumps of loop closures and relocalisations.")
      .def_prop_ro(
          "covariance",
          [](const Estimate& self) {
            return array_over<double>(&self.covariance, {6, 6}, {6 * sizeof(double), sizeof(double)});
          },
          "Position, then rotation about the world's axes, relative to the map around the camera.")
      .def_ro("map", &Estimate::map, "The map whose world frame the pose is in, or -1 without a pose.")
      .def_ro("has_jumped", &Estimate::has_jumped, "The pose does not continue the last one.")
      .def_ro("is_scale_unknown", &Estimate::is_scale_unknown, "Lengths are in the map's own unit, not in metres.")
      .def_ro("is_guessed", &Estimate::is_guessed, "The covariance is large in the directions that are a guess.")
      .def_ro("is_bridging", &Estimate::is_bridging,
              "When only localising: the map does not hold the pose, which drifts.")
      .def_ro("beliefs", &Estimate::beliefs)
      .def_ro("matched_points", &Estimate::matched_points)
      .def_ro("matched_lines", &Estimate::matched_lines)
      .def_ro("is_keyframe", &Estimate::is_keyframe)
      .def_ro("velocity", &Estimate::velocity, "Of the body, in the world's axes, in m/s. Only with an IMU.")
      .def_prop_ro(
          "point_pixels", [](const Estimate& self) { return rows_of(self.point_pixels); },
          "(N, 2): where the matched points are in the image.")
      .def_prop_ro(
          "line_pixels",
          [](const Estimate& self) {
            return array_over<float>(self.line_pixels.data(), {self.line_pixels.size(), 2, 2},
                                     {4 * sizeof(float), 2 * sizeof(float), sizeof(float)});
          },
          "(N, 2, 2): both ends of the matched lines.");

  nb::class_<Trajectory>(module, "Trajectory",
                         "Camera poses in order of time. Cameras have x right, y down, z forward.")
      .def("__init__", construct_trajectory, "times_ns"_a, "world_from_camera"_a)
      .def("__len__", [](const Trajectory& self) { return self.size(); })
      .def_prop_ro("times_ns",
                   [](const Trajectory& self) {
                     return array_over<std::int64_t>(self.empty() ? nullptr : &self[0].time_ns, {self.size()},
                                                     {sizeof(StampedPose)});
                   })
      .def_prop_ro(
          "world_from_camera",
          [](const Trajectory& self) {
            std::vector<double> rows;
            for (const StampedPose& pose : self) append_matrix(rows, pose.world_from_camera);
            return array_owning<Array<double, 3>>(std::move(rows), {self.size(), 4, 4});
          },
          own_array, "(N, 4, 4), made anew each time.");
}

void bind_maps(nb::module_& module) {
  nb::class_<SparseMap>(module, "SparseMap", "Keyframes, points and line segments.")
      .def_ro("keyframes", &SparseMap::keyframes)
      .def_ro("keyframe_ids", &SparseMap::keyframe_ids, "An id stays with its keyframe for good.")
      .def_prop_ro(
          "loops", [](const SparseMap& self) { return rows_of(self.loops); },
          "(N, 2): indices of the keyframes that a loop closure or a merge has joined.")
      .def_prop_ro(
          "points", [](const SparseMap& self) { return column_of<float>(self.points, &MapPoint::position); }, "(N, 3)")
      .def_prop_ro("point_rgb",
                   [](const SparseMap& self) { return column_of<std::uint8_t>(self.points, &MapPoint::rgb); })
      .def_prop_ro(
          "lines",
          [](const SparseMap& self) {
            return array_over<float>(self.lines.data(), {self.lines.size(), 2, 3},
                                     {sizeof(MapLine), offsetof(MapLine, end), sizeof(float)});
          },
          "(N, 2, 3)")
      .def_prop_ro("line_rgb",
                   [](const SparseMap& self) { return column_of<std::uint8_t>(self.lines, &MapLine::rgb); });

  nb::class_<Cloud>(module, "Cloud", "Dense points. Each array has a row for each.")
      .def("__len__", [](const Cloud& self) { return self.size(); })
      .def_prop_ro("positions", [](const Cloud& self) { return column_of<float>(self, &CloudPoint::position); })
      .def_prop_ro("normals", [](const Cloud& self) { return column_of<float>(self, &CloudPoint::normal); })
      .def_prop_ro("rgb", [](const Cloud& self) { return column_of<std::uint8_t>(self, &CloudPoint::rgb); })
      .def_prop_ro(
          "labels",
          [](const Cloud& self) {
            return array_over<Label>(self.empty() ? nullptr : &self[0].label, {self.size()}, {sizeof(CloudPoint)});
          },
          "The id of each point's segment, or zero.");

  nb::enum_<SegmentKind>(module, "SegmentKind")
      .value("OBJECT", SegmentKind::object)
      .value("FLOOR", SegmentKind::floor)
      .value("WALL", SegmentKind::wall)
      .value("CEILING", SegmentKind::ceiling);
  nb::class_<UprightBox>(module, "UprightBox", "Its origin is its centre, x its longer side, and z up.")
      .def_prop_ro("world_from_box", as_matrix(&UprightBox::world_from_box), own_array)
      .def_ro("size_m", &UprightBox::size_m, "Length, width and height.");
  nb::class_<MapSegment>(module, "MapSegment", "An object or a surface: the dense points that have one label.")
      .def_ro("id", &MapSegment::id)
      .def_ro("size", &MapSegment::size, "In points.")
      .def_ro("centroid", &MapSegment::centroid)
      .def_ro("box_min", &MapSegment::box_min)
      .def_ro("box_max", &MapSegment::box_max)
      .def_ro("merged_ids", &MapSegment::merged_ids, "Earlier labels that have turned out to be this segment.")
      .def_ro("kind", &MapSegment::kind)
      .def_ro("upright_box", &MapSegment::upright_box, "The smallest box that stands level around it.")
      .def("__repr__",
           [](const MapSegment& self) { return fmt::format("<MapSegment {} of {} points>", self.id, self.size); });

  nb::class_<LabelImage>(module, "LabelImage", "The segment that each pixel of a frame shows.")
      .def_ro("time_ns", &LabelImage::time_ns)
      .def_prop_ro("labels", [](const LabelImage& self) {
        const std::size_t height = self.height, width = self.width;
        return array_over<Label>(self.labels.data(), {height, width}, {width * sizeof(Label), sizeof(Label)});
      });
}

void bind_statistics(nb::module_& module) {
  nb::class_<Timing>(module, "Timing")
      .def_ro("median_ms", &Timing::median_ms)
      .def_ro("p99_ms", &Timing::p99_ms)
      .def_ro("mean_ms", &Timing::mean_ms);
  nb::class_<Measured>(module, "Measured", "A value and its standard deviation.")
      .def_ro("value", &Measured::value)
      .def_ro("sigma", &Measured::sigma);
  nb::class_<FoundCalibration>(module, "FoundCalibration", "None where the rig lacks a part, or no motion showed it.")
      .def_ro("imu_time_offset_s", &FoundCalibration::imu_time_offset_s, "The whole offset.")
      .def_ro("imu_turn_rad", &FoundCalibration::imu_turn_rad, "From the given mounting, about the camera's axes.")
      .def_ro("right_turn_rad", &FoundCalibration::right_turn_rad, "The same for the right camera.")
      .def_ro("wheel_scale", &FoundCalibration::wheel_scale, "True metres for each that the wheels report.")
      .def_ro("focal_px", &FoundCalibration::focal_px, "Of a lens that was guessed.")
      .def_ro("centre_px", &FoundCalibration::centre_px, "Its principal point.")
      .def_ro("radial_k1", &FoundCalibration::radial_k1, "What its distortion has beyond that of the guess.")
      .def_ro("radial_k2", &FoundCalibration::radial_k2)
      .def_ro("readout_s", &FoundCalibration::readout_s);
  nb::class_<Statistics>(module, "Statistics", "The counts, timings and warnings of report.json.")
      .def_ro("frames", &Statistics::frames)
      .def_ro("tracked", &Statistics::tracked)
      .def_ro("keyframes", &Statistics::keyframes)
      .def_ro("points", &Statistics::points)
      .def_ro("lines", &Statistics::lines)
      .def_ro("maps", &Statistics::maps)
      .def_ro("loops", &Statistics::loops)
      .def_ro("relocalisations", &Statistics::relocalisations)
      .def_ro("inertial_frames", &Statistics::inertial_frames)
      .def_ro("wheel_frames", &Statistics::wheel_frames)
      .def_ro("is_upright", &Statistics::is_upright, "Whether the z axis points up.")
      .def_ro("is_scale_unknown", &Statistics::is_scale_unknown, "The largest map is not in metres.")
      .def_ro("readout_ms", &Statistics::readout_ms, "From a rolling shutter's top row to its bottom one, or zero.")
      .def_ro("calibration", &Statistics::calibration)
      .def_ro("track", &Statistics::track)
      .def_ro("map", &Statistics::map)
      .def_ro("integrate", &Statistics::integrate)
      .def_ro("segment", &Statistics::segment)
      .def_prop_ro("warnings", [](const Statistics& self) { return to_texts(self.warnings); });
  nb::class_<Snapshot>(module, "Snapshot", "The largest map at one moment.")
      .def_ro("trajectory", &Snapshot::trajectory)
      .def_ro("sparse_map", &Snapshot::sparse_map)
      .def_ro("statistics", &Snapshot::statistics, "Without the dense map's timings and warning.");
}

}  // namespace

void bind_results(nb::module_& module) {
  bind_poses(module);
  bind_maps(module);
  bind_statistics(module);
}

}  // namespace plumbline
