# Made by scripts/update_generated.sh.

from collections.abc import Callable, Mapping, Sequence
import enum
import os
from typing import Annotated, overload

import numpy
import numpy.typing
from numpy.typing import NDArray


class Error(RuntimeError):
    """The message names the cause and what to do."""

class InputError(Error, ValueError):
    """An argument, an option or a file is wrong."""

class Options:
    def __init__(self, values: Mapping[str, object] | None = None) -> None:
        """The defaults, but for these: {"dense.method": "tsdf"}."""

    @property
    def threads(self) -> int:
        """Most threads to use, the caller's included. 0: one per stage."""

    @threads.setter
    def threads(self, arg: int, /) -> None: ...

    @property
    def realtime(self) -> bool:
        """Never let tracking wait for mapping. Reruns then differ slightly."""

    @realtime.setter
    def realtime(self, arg: bool, /) -> None: ...

    @property
    def memory_mb(self) -> int:
        """Budget of the whole process. 0: a share of the machine's."""

    @memory_mb.setter
    def memory_mb(self, arg: int, /) -> None: ...

    @property
    def keypoints(self) -> KeypointsOptions: ...

    @property
    def lines(self) -> LinesOptions: ...

    @property
    def depth(self) -> DepthOptions: ...

    @property
    def errors(self) -> ErrorsOptions: ...

    @property
    def tracking(self) -> TrackingOptions: ...

    @property
    def imu(self) -> ImuOptions: ...

    @property
    def wheels(self) -> WheelsOptions: ...

    @property
    def mapping(self) -> MappingOptions: ...

    @property
    def loops(self) -> LoopsOptions: ...

    @property
    def dense(self) -> DenseOptions: ...

    @property
    def segmentation(self) -> SegmentationOptions: ...

    def set(self, key: str, value: object) -> None:
        """An unknown key's error suggests the nearest one."""

    def use_preset(self, name: str) -> None:
        """Trades accuracy against CPU time: fast, balanced or accurate."""

    def load(self, file: str | os.PathLike) -> None:
        """Sets the options that a YAML config file names."""

    def validate(self) -> None:
        """Raises an InputError for two options that exclude each other."""

    def to_yaml(self) -> str:
        """Every option with its meaning, as a valid config file."""

    def __copy__(self) -> Options: ...

class KeypointsOptions:
    @property
    def count(self) -> int:
        """Keypoints per keyframe. 0 follows the image size: 1000 at VGA."""

    @count.setter
    def count(self, arg: int, /) -> None: ...

    @property
    def levels(self) -> int:
        """Levels of the image pyramid."""

    @levels.setter
    def levels(self, arg: int, /) -> None: ...

    @property
    def scale_factor(self) -> float:
        """Size of a pyramid level over that of the next."""

    @scale_factor.setter
    def scale_factor(self, arg: float, /) -> None: ...

    @property
    def fast_threshold(self) -> int:
        """Contrast of a corner, in grey levels."""

    @fast_threshold.setter
    def fast_threshold(self, arg: int, /) -> None: ...

    @property
    def fast_threshold_min(self) -> int:
        """The same, where corners are scarce."""

    @fast_threshold_min.setter
    def fast_threshold_min(self, arg: int, /) -> None: ...

    @property
    def device(self) -> str:
        """
        Where they are found. Both give the same keypoints. One of cpu, opencl.
        """

    @device.setter
    def device(self, arg: str, /) -> None: ...

class LinesOptions:
    @property
    def enabled(self) -> bool:
        """Track and map line segments beside points."""

    @enabled.setter
    def enabled(self, arg: bool, /) -> None: ...

    @property
    def count(self) -> int:
        """Segments kept per keyframe."""

    @count.setter
    def count(self, arg: int, /) -> None: ...

    @property
    def levels(self) -> int:
        """Pyramid levels searched for segments; at most keypoints.levels."""

    @levels.setter
    def levels(self, arg: int, /) -> None: ...

    @property
    def min_length_px(self) -> float:
        """Shorter segments are ignored."""

    @min_length_px.setter
    def min_length_px(self, arg: float, /) -> None: ...

    @property
    def match_ratio(self) -> float:
        """Best over second-best descriptor distance of a match."""

    @match_ratio.setter
    def match_ratio(self, arg: float, /) -> None: ...

class DepthOptions:
    @property
    def noise_base_m(self) -> float:
        """RGB-D noise is base + growth * (z - origin)^2."""

    @noise_base_m.setter
    def noise_base_m(self, arg: float, /) -> None: ...

    @property
    def noise_growth_per_m(self) -> float:
        """The growth in that formula."""

    @noise_growth_per_m.setter
    def noise_growth_per_m(self, arg: float, /) -> None: ...

    @property
    def noise_origin_m(self) -> float:
        """The origin in that formula."""

    @noise_origin_m.setter
    def noise_origin_m(self, arg: float, /) -> None: ...

    @property
    def virtual_baseline_m(self) -> float:
        """Turns an RGB-D depth into a disparity."""

    @virtual_baseline_m.setter
    def virtual_baseline_m(self, arg: float, /) -> None: ...

    @property
    def disparity_sigma_px(self) -> float:
        """Noise of a stereo rig's disparities."""

    @disparity_sigma_px.setter
    def disparity_sigma_px(self, arg: float, /) -> None: ...

class ErrorsOptions:
    @property
    def point(self) -> str:
        """
        The error of a keypoint that has a depth. One of mono, stereo, stereo_depth_aware, depth.
        """

    @point.setter
    def point(self, arg: str, /) -> None: ...

    @property
    def line_backprojection(self) -> str:
        """The 3D error of a segment that has depth. One of off, scalar, vector."""

    @line_backprojection.setter
    def line_backprojection(self, arg: str, /) -> None: ...

    @property
    def line_mu(self) -> float:
        """Weight of the endpoint distance in that error."""

    @line_mu.setter
    def line_mu(self, arg: float, /) -> None: ...

    @property
    def loss(self) -> str:
        """The robust cost function. One of huber, cauchy."""

    @loss.setter
    def loss(self, arg: str, /) -> None: ...

    @property
    def point_sigma_px(self) -> float:
        """Noise of a keypoint, at the finest level."""

    @point_sigma_px.setter
    def point_sigma_px(self, arg: float, /) -> None: ...

    @property
    def line_sigma_px(self) -> float:
        """Noise of a segment's ends, at the finest level."""

    @line_sigma_px.setter
    def line_sigma_px(self, arg: float, /) -> None: ...

class TrackingOptions:
    @property
    def points(self) -> int:
        """Points followed in each frame, at most."""

    @points.setter
    def points(self, arg: int, /) -> None: ...

    @property
    def lines(self) -> int:
        """Segments followed in each frame, at most."""

    @lines.setter
    def lines(self, arg: int, /) -> None: ...

    @property
    def depth_alignment(self) -> bool:
        """Align depth images, which holds the pose where features run out."""

    @depth_alignment.setter
    def depth_alignment(self, arg: bool, /) -> None: ...

    @property
    def subpixel(self) -> bool:
        """
        Refine each keypoint that a descriptor has matched against its landmark's patch.
        """

    @subpixel.setter
    def subpixel(self, arg: bool, /) -> None: ...

    @property
    def depth_time_correction(self) -> bool:
        """Allow for motion between the colour and depth images."""

    @depth_time_correction.setter
    def depth_time_correction(self, arg: bool, /) -> None: ...

    @property
    def stereo_every_frame(self) -> bool:
        """Follow points into the right image of every frame."""

    @stereo_every_frame.setter
    def stereo_every_frame(self, arg: bool, /) -> None: ...

    @property
    def new_map_after_s(self) -> float:
        """A camera lost for this long starts a new map."""

    @new_map_after_s.setter
    def new_map_after_s(self, arg: float, /) -> None: ...

    @property
    def self_calibration(self) -> bool:
        """Estimate the IMU's clock and mounting, and the right camera's turn."""

    @self_calibration.setter
    def self_calibration(self, arg: bool, /) -> None: ...

class ImuOptions:
    @property
    def enabled(self) -> bool:
        """Use the rig's IMU, if it has one."""

    @enabled.setter
    def enabled(self, arg: bool, /) -> None: ...

    @property
    def noise_scale(self) -> float:
        """White noise in motion, over the calibrated one."""

    @noise_scale.setter
    def noise_scale(self, arg: float, /) -> None: ...

    @property
    def max_blind_s(self) -> float:
        """How long the IMU alone may carry the pose."""

    @max_blind_s.setter
    def max_blind_s(self, arg: float, /) -> None: ...

class WheelsOptions:
    @property
    def enabled(self) -> bool:
        """Use the base's odometry, if there is any."""

    @enabled.setter
    def enabled(self, arg: bool, /) -> None: ...

    @property
    def max_blind_m(self) -> float:
        """How far the wheels alone may carry the pose."""

    @max_blind_m.setter
    def max_blind_m(self, arg: float, /) -> None: ...

class MappingOptions:
    @property
    def window_keyframes(self) -> int:
        """Keyframes moved by local bundle adjustment."""

    @window_keyframes.setter
    def window_keyframes(self, arg: int, /) -> None: ...

    @property
    def final_adjustment(self) -> bool:
        """At the end of a recording, adjust the whole map and smooth the path."""

    @final_adjustment.setter
    def final_adjustment(self, arg: bool, /) -> None: ...

    @property
    def rolling_shutter(self) -> bool:
        """In that adjustment, look for a rolling shutter and correct for it."""

    @rolling_shutter.setter
    def rolling_shutter(self, arg: bool, /) -> None: ...

    @property
    def smooth_path(self) -> bool:
        """
        Take the jitter out of the final trajectory. With an IMU, that does it.
        """

    @smooth_path.setter
    def smooth_path(self, arg: bool, /) -> None: ...

class LoopsOptions:
    @property
    def enabled(self) -> bool:
        """Close loops, and merge maps that meet."""

    @enabled.setter
    def enabled(self, arg: bool, /) -> None: ...

class DenseOptions:
    @property
    def method(self) -> str:
        """
        How depth images are fused. One of none, octree, multiscale, octomap, tsdf, esdf.
        """

    @method.setter
    def method(self, arg: str, /) -> None: ...

    @property
    def voxel_m(self) -> float:
        """
        Edge of a voxel. 0: 0.01 (octomap and esdf: 0.05) for RGB-D; stereo follows the baseline.
        """

    @voxel_m.setter
    def voxel_m(self, arg: float, /) -> None: ...

    @property
    def range_m(self) -> float:
        """Deepest depth to fuse. 0: 4 for RGB-D, up to 40 baselines."""

    @range_m.setter
    def range_m(self, arg: float, /) -> None: ...

    @property
    def pixel_step(self) -> int:
        """Every n-th pixel of every n-th row is fused."""

    @pixel_step.setter
    def pixel_step(self, arg: int, /) -> None: ...

    @property
    def carving(self) -> bool:
        """
        Remove surfaces that later views see through. octomap and esdf always do.
        """

    @carving.setter
    def carving(self, arg: bool, /) -> None: ...

    @property
    def association(self) -> bool:
        """octree: a point joins the voxel that its pixel already shows."""

    @association.setter
    def association(self, arg: bool, /) -> None: ...

    @property
    def keyframes_per_update(self) -> int:
        """Keyframes fused in one batch."""

    @keyframes_per_update.setter
    def keyframes_per_update(self, arg: int, /) -> None: ...

    @property
    def max_memory_mb(self) -> int:
        """The most for dense tiles. memory_mb replaces it."""

    @max_memory_mb.setter
    def max_memory_mb(self, arg: int, /) -> None: ...

    @property
    def max_distance_m(self) -> float:
        """esdf: larger distances are given as this."""

    @max_distance_m.setter
    def max_distance_m(self, arg: float, /) -> None: ...

    @property
    def robot_height_m(self) -> float:
        """A floor plan shows obstacles up to this height."""

    @robot_height_m.setter
    def robot_height_m(self, arg: float, /) -> None: ...

    @property
    def robot_radius_m(self) -> float:
        """A floor plan is free this far around the path."""

    @robot_radius_m.setter
    def robot_radius_m(self, arg: float, /) -> None: ...

    @property
    def max_step_m(self) -> float:
        """A higher step in the ground is an obstacle."""

    @max_step_m.setter
    def max_step_m(self, arg: float, /) -> None: ...

    @property
    def max_slope_deg(self) -> float:
        """Steeper ground is an obstacle."""

    @max_slope_deg.setter
    def max_slope_deg(self, arg: float, /) -> None: ...

    @property
    def keep_current(self) -> bool:
        """Also fuse what other frames than keyframes show to have changed."""

    @keep_current.setter
    def keep_current(self, arg: bool, /) -> None: ...

class SegmentationOptions:
    @property
    def enabled(self) -> bool:
        """Split the octree map into objects and surfaces."""

    @enabled.setter
    def enabled(self, arg: bool, /) -> None: ...

    @property
    def lines(self) -> str:
        """
        Image lines that are borders: those along which the depth steps or folds, or all. One of off, confirmed, all.
        """

    @lines.setter
    def lines(self, arg: str, /) -> None: ...

    @property
    def crease_deg(self) -> float:
        """A concave fold sharper than this is a border."""

    @crease_deg.setter
    def crease_deg(self, arg: float, /) -> None: ...

class LensModel(enum.Enum):
    """All are as OpenCV defines them."""

    RADIAL_TANGENTIAL = 0
    """k1, k2, p1, p2, k3."""

    FISHEYE = 1
    """Kannala-Brandt, also called equidistant: k1, k2, k3, k4."""

    RATIONAL = 2
    """k1, k2, p1, p2, k3, and k4, k5, k6 in the denominator."""

class Camera:
    """Intrinsics. The centre of the top left pixel is (0, 0)."""

    def __init__(self, width: int, height: int, fx: float, fy: float, cx: float, cy: float, distortion: numpy.typing.ArrayLike = (), lens: LensModel = LensModel.RADIAL_TANGENTIAL) -> None: ...

    @property
    def width(self) -> int: ...

    @width.setter
    def width(self, arg: int, /) -> None: ...

    @property
    def height(self) -> int: ...

    @height.setter
    def height(self, arg: int, /) -> None: ...

    @property
    def fx(self) -> float: ...

    @fx.setter
    def fx(self, arg: float, /) -> None: ...

    @property
    def fy(self) -> float: ...

    @fy.setter
    def fy(self, arg: float, /) -> None: ...

    @property
    def cx(self) -> float: ...

    @cx.setter
    def cx(self, arg: float, /) -> None: ...

    @property
    def cy(self) -> float: ...

    @cy.setter
    def cy(self, arg: float, /) -> None: ...

    @property
    def distortion(self) -> list[float]: ...

    @distortion.setter
    def distortion(self, arg: Sequence[float], /) -> None: ...

    @property
    def lens(self) -> LensModel: ...

    @lens.setter
    def lens(self, arg: LensModel, /) -> None: ...

    @property
    def denominator(self) -> list[float]:
        """k4, k5 and k6 of a rational lens."""

    @denominator.setter
    def denominator(self, arg: Sequence[float], /) -> None: ...

    def __repr__(self) -> str: ...

class RightCamera:
    """The second camera of a stereo rig, rectified or not."""

    def __init__(self, camera: Camera, left_from_right: numpy.typing.ArrayLike) -> None: ...

    @property
    def camera(self) -> Camera: ...

    @camera.setter
    def camera(self, arg: Camera, /) -> None: ...

    @property
    def left_from_right(self) -> Annotated[NDArray[numpy.float64], dict(shape=(4, 4))]:
        """A copy: to change it, assign a whole matrix."""

    @left_from_right.setter
    def left_from_right(self, arg: numpy.typing.ArrayLike, /) -> None: ...

class Imu:
    """Its axes are the body's. The noise is as Kalibr gives it."""

    def __init__(self, body_from_camera: numpy.typing.ArrayLike) -> None:
        """With a consumer sensor's noise."""

    @property
    def time_offset_s(self) -> float:
        """An image with the stamp t was taken at t + this on the IMU's clock."""

    @time_offset_s.setter
    def time_offset_s(self, arg: float, /) -> None: ...

    @property
    def gyroscope_noise_density(self) -> float: ...

    @gyroscope_noise_density.setter
    def gyroscope_noise_density(self, arg: float, /) -> None: ...

    @property
    def gyroscope_random_walk(self) -> float: ...

    @gyroscope_random_walk.setter
    def gyroscope_random_walk(self, arg: float, /) -> None: ...

    @property
    def accelerometer_noise_density(self) -> float: ...

    @accelerometer_noise_density.setter
    def accelerometer_noise_density(self, arg: float, /) -> None: ...

    @property
    def accelerometer_random_walk(self) -> float: ...

    @accelerometer_random_walk.setter
    def accelerometer_random_walk(self, arg: float, /) -> None: ...

    @property
    def body_from_camera(self) -> Annotated[NDArray[numpy.float64], dict(shape=(4, 4))]:
        """A copy: to change it, assign a whole matrix."""

    @body_from_camera.setter
    def body_from_camera(self, arg: numpy.typing.ArrayLike, /) -> None: ...

class Base:
    """A wheeled robot: x forward and z up, from a point on the floor."""

    def __init__(self, base_from_camera: numpy.typing.ArrayLike) -> None: ...

    @property
    def base_from_camera(self) -> Annotated[NDArray[numpy.float64], dict(shape=(4, 4))]:
        """A copy: to change it, assign a whole matrix."""

    @base_from_camera.setter
    def base_from_camera(self, arg: numpy.typing.ArrayLike, /) -> None: ...

class Mask:
    """The pixels of a camera that count. An empty mask ignores nothing."""

    @overload
    def __init__(self) -> None: ...

    @overload
    def __init__(self, pixels: numpy.typing.ArrayLike) -> None:
        """
        From (height, width) numbers. Where they are zero, the image is ignored.
        """

    @staticmethod
    def load(file: str | os.PathLike) -> Mask:
        """Reads an image file, whose black pixels are ignored."""

    @property
    def width(self) -> int: ...

    @property
    def height(self) -> int: ...

class Rig:
    """
    A stereo rig if it has a right camera, a single camera if it `is_mono`, or else RGB-D.
    """

    def __init__(self, camera: Camera, depth_units_per_m: float = 1000.0, right: RightCamera | None = None, imu: Imu | None = None) -> None: ...

    @overload
    @staticmethod
    def load(files: Sequence[str | os.PathLike], *, rectified: bool = False, mono: bool = False) -> Rig:
        """
        Reads calibration files. Of two values, the later one counts. A warning names what is doubtful.
        `rectified` says that the images are as the P of a ROS file describes them, and `mono` that the
        colour or left camera is used alone.
        """

    @overload
    @staticmethod
    def load(file: str | os.PathLike, *, rectified: bool = False, mono: bool = False) -> Rig: ...

    @staticmethod
    def guess(width: int, height: int) -> Rig:
        """
        A single camera without a calibration. Its lens is estimated as it moves.
        """

    @staticmethod
    def from_ros(camera_info: object, right_camera_info: object | None = None, *, rectified: bool = False, left_from_right: numpy.typing.ArrayLike | None = None, body_from_frame: numpy.typing.ArrayLike | None = None, base_from_frame: numpy.typing.ArrayLike | None = None) -> Rig:
        """
        From ROS 2 CameraInfo messages. The transform between the two optical frames completes P,
        and a warning says where the two contradict each other. That from the optical frame to an IMU's
        gives the rig this IMU, and that to a wheeled robot's frame this base.
        """

    @property
    def camera(self) -> Camera:
        """The colour or left camera. Every reported pose is this camera's."""

    @camera.setter
    def camera(self, arg: Camera, /) -> None: ...

    @property
    def depth_units_per_m(self) -> float:
        """The value of one metre in a 16-bit depth image."""

    @depth_units_per_m.setter
    def depth_units_per_m(self, arg: float, /) -> None: ...

    @property
    def right(self) -> RightCamera | None: ...

    @right.setter
    def right(self, arg: RightCamera | None, /) -> None: ...

    @property
    def imu(self) -> Imu | None: ...

    @imu.setter
    def imu(self, arg: Imu | None, /) -> None: ...

    @property
    def base(self) -> Base | None: ...

    @base.setter
    def base(self, arg: Base | None, /) -> None: ...

    @property
    def readout_s(self) -> float:
        """From a rolling shutter's top row to its bottom one, as far as known."""

    @readout_s.setter
    def readout_s(self, arg: float, /) -> None: ...

    @property
    def mask(self) -> Mask:
        """Hides the robot's own body, say, from tracking and from every map."""

    @mask.setter
    def mask(self, arg: Mask, /) -> None: ...

    @property
    def right_mask(self) -> Mask: ...

    @right_mask.setter
    def right_mask(self, arg: Mask, /) -> None: ...

    @property
    def is_mono(self) -> bool:
        """One camera and no depth. A frame's other images are ignored."""

    @is_mono.setter
    def is_mono(self, arg: bool, /) -> None: ...

    @property
    def is_lens_guessed(self) -> bool:
        """That camera's focal length and k1 are to be estimated."""

    @is_lens_guessed.setter
    def is_lens_guessed(self, arg: bool, /) -> None: ...

    def corrected(self, found: FoundCalibration) -> Rig:
        """The same rig with what a run has found out about it."""

    def save(self, file: str | os.PathLike) -> None:
        """Writes a file that `load` reads. It does not hold the masks."""

    def validate(self) -> None:
        """Raises an InputError for a value that no real sensor can have."""

class ImuSample:
    """
    One reading in the IMU's axes, in rad/s and m/s². At rest it is 9.81 up.
    """

    def __init__(self, time_ns: int, angular_velocity: numpy.typing.ArrayLike, acceleration: numpy.typing.ArrayLike) -> None: ...

    @property
    def time_ns(self) -> int: ...

    @property
    def angular_velocity(self) -> list[float]: ...

    @property
    def acceleration(self) -> list[float]: ...

class OdometrySample:
    """Where its wheels say that the base is, on the camera's clock."""

    def __init__(self, time_ns: int, odometry_from_base: numpy.typing.ArrayLike) -> None: ...

    @property
    def time_ns(self) -> int: ...

    @property
    def odometry_from_base(self) -> Annotated[NDArray[numpy.float64], dict(shape=(4, 4))]: ...

class Frame:
    """What the rig saw at one instant. It shares the pixels of its arrays."""

    def __init__(self, time_ns: int, image: numpy.typing.ArrayLike, depth: numpy.typing.ArrayLike | None = None, *, right_image: numpy.typing.ArrayLike | None = None, depth_time_ns: int | None = None, imu: Sequence[ImuSample] = (), bgr: bool = False, odometry: Sequence[OdometrySample] = ()) -> None:
        """
        Images are grey, RGB or RGBA, or with `bgr` as OpenCV has them, and not undistorted.
        Depth is registered to the image: uint16 in the rig's units, or floats in metres.
        `imu` and `odometry` have the samples since those of the last frame.
        """

    @property
    def time_ns(self) -> int: ...

    @property
    def depth_time_ns(self) -> int | None: ...

    @property
    def imu(self) -> list[ImuSample]: ...

    @property
    def odometry(self) -> list[OdometrySample]: ...

    @property
    def image(self) -> Annotated[NDArray, dict(writable=False)]: ...

    @property
    def depth(self) -> Annotated[NDArray, dict(writable=False)] | None: ...

    @property
    def right_image(self) -> Annotated[NDArray, dict(writable=False)] | None: ...

def decode_ros_image(message: object) -> Annotated[NDArray, dict(writable=False)]:
    """The pixels of a ROS Image or CompressedImage, as grey, RGB or depth."""

class TrackingState(enum.Enum):
    WAITING = 0
    """No frame so far has held enough to start a map."""

    TRACKING = 1
    """The frame has a pose."""

    LOST = 2
    """The frame could not be placed. The next ones may be."""

    INERTIAL = 3
    """The images said nothing, and the pose is the IMU's alone."""

    WHEELS = 4
    """The images said nothing, and the wheels carry the pose."""

class Belief(enum.Enum):
    """What became of one sensor's word on a frame."""

    ABSENT = 0
    """The rig has no such sensor, or it had nothing to say."""

    BELIEVED = 1
    """It has its part in the pose."""

    DOUBTED = 2
    """It is at odds with another, and which is right is not known yet."""

    REJECTED = 3
    """The others contradict it. It is believed again when it agrees again."""

    REPEATED = 4
    """Its image is the same as the one before, bit for bit."""

class Beliefs:
    @property
    def image(self) -> Belief: ...

    @property
    def depth(self) -> Belief:
        """For a stereo rig, the right image."""

    @property
    def imu(self) -> Belief: ...

    @property
    def wheels(self) -> Belief: ...

    @property
    def moving_share(self) -> float:
        """Of the view: what moves, and is left out."""

class Estimate:
    """
    What tracking made of one frame. Its poses count only if it `has_pose`.
    """

    @property
    def time_ns(self) -> int: ...

    @property
    def state(self) -> TrackingState: ...

    @property
    def has_pose(self) -> bool: ...

    @property
    def world_from_camera(self) -> Annotated[NDArray[numpy.float64], dict(shape=(4, 4))]: ...

    @property
    def odometry_from_camera(self) -> Annotated[NDArray[numpy.float64], dict(shape=(4, 4))]:
        """The same pose without the jumps of loop closures and relocalisations."""

    @property
    def covariance(self) -> Annotated[NDArray[numpy.float64], dict(shape=(None, None), writable=False)]:
        """
        Position, then rotation about the world's axes, relative to the map around the camera.
        """

    @property
    def map(self) -> int:
        """The map whose world frame the pose is in, or -1 without a pose."""

    @property
    def has_jumped(self) -> bool:
        """The pose does not continue the last one."""

    @property
    def is_scale_unknown(self) -> bool:
        """Lengths are in the map's own unit, not in metres."""

    @property
    def is_guessed(self) -> bool:
        """The covariance is large in the directions that are a guess."""

    @property
    def is_bridging(self) -> bool:
        """When only localising: the map does not hold the pose, which drifts."""

    @property
    def beliefs(self) -> Beliefs: ...

    @property
    def matched_points(self) -> int: ...

    @property
    def matched_lines(self) -> int: ...

    @property
    def is_keyframe(self) -> bool: ...

    @property
    def velocity(self) -> list[float] | None:
        """Of the body, in the world's axes, in m/s. Only with an IMU."""

    @property
    def point_pixels(self) -> Annotated[NDArray[numpy.float32], dict(shape=(None, None), writable=False)]:
        """(N, 2): where the matched points are in the image."""

    @property
    def line_pixels(self) -> Annotated[NDArray[numpy.float32], dict(shape=(None, None, None), writable=False)]:
        """(N, 2, 2): both ends of the matched lines."""

class Trajectory:
    """
    Camera poses in order of time. Cameras have x right, y down, z forward.
    """

    def __init__(self, times_ns: Sequence[int], world_from_camera: numpy.typing.ArrayLike) -> None: ...

    def __len__(self) -> int: ...

    @property
    def times_ns(self) -> Annotated[NDArray[numpy.int64], dict(shape=(None,), writable=False)]: ...

    @property
    def world_from_camera(self) -> Annotated[NDArray[numpy.float64], dict(shape=(None, None, None))]:
        """(N, 4, 4), made anew each time."""

class SparseMap:
    """Keyframes, points and line segments."""

    @property
    def keyframes(self) -> Trajectory: ...

    @property
    def keyframe_ids(self) -> list[int]:
        """An id stays with its keyframe for good."""

    @property
    def loops(self) -> Annotated[NDArray[numpy.int32], dict(shape=(None, None), writable=False)]:
        """
        (N, 2): indices of the keyframes that a loop closure or a merge has joined.
        """

    @property
    def points(self) -> Annotated[NDArray[numpy.float32], dict(shape=(None, None), writable=False)]:
        """(N, 3)"""

    @property
    def point_rgb(self) -> Annotated[NDArray[numpy.uint8], dict(shape=(None, None), writable=False)]: ...

    @property
    def lines(self) -> Annotated[NDArray[numpy.float32], dict(shape=(None, None, None), writable=False)]:
        """(N, 2, 3)"""

    @property
    def line_rgb(self) -> Annotated[NDArray[numpy.uint8], dict(shape=(None, None), writable=False)]: ...

class Cloud:
    """Dense points. Each array has a row for each."""

    def __len__(self) -> int: ...

    @property
    def positions(self) -> Annotated[NDArray[numpy.float32], dict(shape=(None, None), writable=False)]: ...

    @property
    def normals(self) -> Annotated[NDArray[numpy.float32], dict(shape=(None, None), writable=False)]: ...

    @property
    def rgb(self) -> Annotated[NDArray[numpy.uint8], dict(shape=(None, None), writable=False)]: ...

    @property
    def labels(self) -> Annotated[NDArray[numpy.uint16], dict(shape=(None,), writable=False)]:
        """The id of each point's segment, or zero."""

class SegmentKind(enum.Enum):
    OBJECT = 0

    FLOOR = 1

    WALL = 2

    CEILING = 3

class UprightBox:
    """Its origin is its centre, x its longer side, and z up."""

    @property
    def world_from_box(self) -> Annotated[NDArray[numpy.float64], dict(shape=(4, 4))]: ...

    @property
    def size_m(self) -> list[float]:
        """Length, width and height."""

class MapSegment:
    """An object or a surface: the dense points that have one label."""

    @property
    def id(self) -> int: ...

    @property
    def size(self) -> int:
        """In points."""

    @property
    def centroid(self) -> list[float]: ...

    @property
    def box_min(self) -> list[float]: ...

    @property
    def box_max(self) -> list[float]: ...

    @property
    def merged_ids(self) -> list[int]:
        """Earlier labels that have turned out to be this segment."""

    @property
    def kind(self) -> SegmentKind: ...

    @property
    def upright_box(self) -> UprightBox:
        """The smallest box that stands level around it."""

    def __repr__(self) -> str: ...

class LabelImage:
    """The segment that each pixel of a frame shows."""

    @property
    def time_ns(self) -> int: ...

    @property
    def labels(self) -> Annotated[NDArray[numpy.uint16], dict(shape=(None, None), writable=False)]: ...

class Timing:
    @property
    def median_ms(self) -> float: ...

    @property
    def p99_ms(self) -> float: ...

    @property
    def mean_ms(self) -> float: ...

class Measured:
    """A value and its standard deviation."""

    @property
    def value(self) -> float: ...

    @property
    def sigma(self) -> float: ...

class FoundCalibration:
    """None where the rig lacks a part, or no motion showed it."""

    @property
    def imu_time_offset_s(self) -> Measured | None:
        """The whole offset."""

    @property
    def imu_turn_rad(self) -> list[Measured] | None:
        """From the given mounting, about the camera's axes."""

    @property
    def right_turn_rad(self) -> list[Measured] | None:
        """The same for the right camera."""

    @property
    def wheel_scale(self) -> Measured | None:
        """True metres for each that the wheels report."""

    @property
    def focal_px(self) -> Measured | None:
        """Of a lens that was guessed."""

    @property
    def centre_px(self) -> list[Measured] | None:
        """Its principal point."""

    @property
    def radial_k1(self) -> Measured | None:
        """What its distortion has beyond that of the guess."""

    @property
    def radial_k2(self) -> Measured | None: ...

    @property
    def readout_s(self) -> Measured | None: ...

class Statistics:
    """The counts, timings and warnings of report.json."""

    @property
    def frames(self) -> int: ...

    @property
    def tracked(self) -> int: ...

    @property
    def keyframes(self) -> int: ...

    @property
    def points(self) -> int: ...

    @property
    def lines(self) -> int: ...

    @property
    def maps(self) -> int: ...

    @property
    def loops(self) -> int: ...

    @property
    def relocalisations(self) -> int: ...

    @property
    def inertial_frames(self) -> int: ...

    @property
    def wheel_frames(self) -> int: ...

    @property
    def is_upright(self) -> bool:
        """Whether the z axis points up."""

    @property
    def is_scale_unknown(self) -> bool:
        """The largest map is not in metres."""

    @property
    def readout_ms(self) -> float:
        """From a rolling shutter's top row to its bottom one, or zero."""

    @property
    def calibration(self) -> FoundCalibration: ...

    @property
    def track(self) -> Timing: ...

    @property
    def map(self) -> Timing: ...

    @property
    def integrate(self) -> Timing: ...

    @property
    def segment(self) -> Timing: ...

    @property
    def warnings(self) -> list[str]: ...

class Snapshot:
    """The largest map at one moment."""

    @property
    def trajectory(self) -> Trajectory: ...

    @property
    def sparse_map(self) -> SparseMap: ...

    @property
    def statistics(self) -> Statistics:
        """Without the dense map's timings and warning."""

class Mesh:
    @property
    def vertices(self) -> Cloud: ...

    @property
    def triangles(self) -> Annotated[NDArray[numpy.uint32], dict(shape=(None, None), writable=False)]:
        """(N, 3), anticlockwise as seen from free space."""

class MapPatch:
    """
    It replaces the earlier patch with its id. An empty one only removes that.
    """

    @property
    def id(self) -> int: ...

    @property
    def mesh(self) -> Mesh: ...

class MapChanges:
    @property
    def from_scratch(self) -> bool:
        """All earlier patches are void, as after a loop closure."""

    @property
    def patches(self) -> list[MapPatch]: ...

    @property
    def merged_labels(self) -> Annotated[NDArray[numpy.uint16], dict(shape=(None, None), writable=False)]:
        """
        (N, 2): every label that has merged so far, and the one that it has become.
        """

class Occupancy(enum.IntEnum):
    UNKNOWN = 0

    FREE = 1

    OCCUPIED = 2

class RayCast:
    @property
    def hit_m(self) -> float | None:
        """To the first occupied voxel. The ray passes through unknown ones."""

    @property
    def free_m(self) -> float:
        """To the first voxel that is not known to be free."""

class FloorPlan:
    """The map from above. Its frame has z up, and the floor at zero."""

    @property
    def plan_from_world(self) -> Annotated[NDArray[numpy.float64], dict(shape=(4, 4))]: ...

    @property
    def has_floor(self) -> bool:
        """If none was seen, the lowest surface stands in for it."""

    @property
    def cell_m(self) -> float: ...

    @property
    def origin_m(self) -> list[float]:
        """The lowest corner of the first cell."""

    @property
    def cells(self) -> Annotated[NDArray[numpy.uint8], dict(shape=(None, None), writable=False)]:
        """Values of Occupancy, indexed by y and x."""

class DenseView:
    """A dense map as it is at the time of each call. Any thread may use it."""

    @property
    def method(self) -> str: ...

    @property
    def voxel_m(self) -> float: ...

    def occupancy(self, point: numpy.typing.ArrayLike) -> Occupancy:
        """Only octomap and esdf know free space far from a surface."""

    def occupancies(self, points: numpy.typing.ArrayLike) -> Annotated[NDArray[numpy.uint8], dict(shape=(None,))]:
        """The values of Occupancy at (N, 3) points."""

    def cast_ray(self, origin: numpy.typing.ArrayLike, direction: numpy.typing.ArrayLike, length_m: float) -> RayCast: ...

    def distances(self, points: numpy.typing.ArrayLike) -> tuple[Annotated[NDArray[numpy.float64], dict(shape=(None,))], Annotated[NDArray[numpy.float64], dict(shape=(None, None))]]:
        """
        Needs esdf. The distances and gradients at (N, 3) points, with NaN where nothing was seen.
        """

    def revision(self) -> int:
        """Rises whenever the map changes."""

    def cloud(self) -> Cloud: ...

    def mesh(self) -> Mesh:
        """Needs multiscale, tsdf or esdf."""

    def changes(self) -> MapChanges:
        """
        What has changed since the last call on this view. The first call gives the whole map.
        """

    def floor_plan(self, up: numpy.typing.ArrayLike | None = None) -> FloorPlan:
        """
        In the frame that the atlas keeps, or else in one fitted to the floor and the walls.
        """

    def floor_plan_in(self, plan_from_world: numpy.typing.ArrayLike, near: numpy.typing.ArrayLike | None = None) -> FloorPlan:
        """
        In a frame that has z up. With `near`, only the part that a camera there can reach.
        """

    def save_cloud(self, file: str | os.PathLike) -> None:
        """Writes a PLY file, a tile at a time."""

    def save_mesh(self, file: str | os.PathLike) -> None:
        """The same for the mesh."""

    def save_octomap(self, file: str | os.PathLike) -> None:
        """Needs octomap. The file ends in .bt or .ot."""

    def save_distances(self, file: str | os.PathLike) -> None:
        """Needs esdf. Writes NumPy's .npz."""

    def memory_bytes(self) -> int: ...

    def is_full(self) -> bool:
        """Whether fusion has stopped at a view with too many voxels."""

class DenseOverview:
    """
    A dense map in a bounded number of vertices. What changed last keeps its detail.
    """

    def __init__(self, map: DenseView, max_vertices: int = 0) -> None:
        """Without a limit, it takes one that suits the memory budget."""

    def changes(self) -> MapChanges:
        """Like DenseView.changes."""

    def cloud(self) -> Cloud: ...

class LiveClock:
    """Keeps a camera's times rising when its clock wraps or is set back."""

    def __init__(self) -> None: ...

    def admit(self, stamp_ns: int) -> bool:
        """Whether to use the frame with this stamp."""

    @property
    def shift_ns(self) -> int:
        """To be added to the stamps of that frame and of its IMU samples."""

    def take_warning(self) -> str | None:
        """Once after each jump."""

class Recording:
    """
    Frames on disk or from a camera. A loop passes over those that are corrupt.
    """

    class Stream:
        """A list of images, a topic or an IMU log."""

        @property
        def name(self) -> str: ...

        @property
        def count(self) -> int: ...

        @property
        def rate_hz(self) -> float: ...

    class Iterator:
        def __iter__(self) -> Recording.Iterator: ...

        def __next__(self) -> Frame: ...

    @staticmethod
    def open(input: str | os.PathLike, calibration: Sequence[str | os.PathLike] = (), topics: Sequence[str] = (), *, mono: bool = False) -> Recording:
        """
        Opens whatever `plumbline run` takes. With `mono`, only its colour or left camera.
        """

    def __iter__(self) -> Recording.Iterator:
        """Starts from the first frame. One loop at a time."""

    def __len__(self) -> int: ...

    @property
    def rig(self) -> Rig:
        """A copy."""

    @property
    def streams(self) -> list[Recording.Stream]: ...

    @property
    def times_ns(self) -> list[int]:
        """Of the frames that are listed, readable or not."""

    @property
    def is_live(self) -> bool: ...

    @property
    def dropped(self) -> int:
        """By a live camera, while the loop was busy."""

    @property
    def warnings(self) -> list[str]: ...

    def use_odometry(self, file_or_topic: str | os.PathLike) -> None:
        """
        Frames bring this odometry from now on. A bag's transforms may give the rig its base.
        """

    def keep_only(self, times_ns: Sequence[int]) -> None:
        """Leaves out all frames but those at exactly these times."""

    def keep_between(self, start_s: float, end_s: float | None = None) -> None:
        """The same for a part, in seconds from the input's first frame."""

    def skip_to(self, time_ns: int) -> int:
        """
        Inside a loop: passes over the frames before this time, and returns their number.
        """

class Place:
    """A camera's pose with a name. It follows every correction of its map."""

    @property
    def name(self) -> str: ...

    @property
    def map(self) -> int: ...

    @property
    def world_from_camera(self) -> Annotated[NDArray[numpy.float64], dict(shape=(4, 4))]: ...

class Visit:
    """One recording that went into an atlas."""

    @property
    def number(self) -> int:
        """It stays when other visits are dropped."""

    @property
    def frames(self) -> int: ...

    @property
    def keyframes(self) -> int: ...

    @property
    def start_ns(self) -> int: ...

    @property
    def duration_s(self) -> float: ...

    @property
    def maps(self) -> list[int]: ...

class VisitTime:
    """Seconds from the start of a visit, by default the latest."""

    def __init__(self, seconds: float, visit: int | None = None) -> None: ...

    @property
    def seconds(self) -> float: ...

    @property
    def visit(self) -> int | None: ...

class Loop:
    """Where a loop closure or a merge has joined two keyframes."""

    @property
    def map(self) -> int: ...

    @property
    def earlier(self) -> VisitTime: ...

    @property
    def later(self) -> VisitTime: ...

class TimeSpan:
    """Seconds from the start of a visit, by default the latest."""

    def __init__(self, from_s: float, to_s: float, visit: int | None = None) -> None: ...

class SurveyPoint:
    """A point of the map, or the name of a place, and where it was surveyed."""

    def __init__(self, in_map: numpy.typing.ArrayLike, surveyed: numpy.typing.ArrayLike) -> None: ...

class NewPlace:
    """A name for a pose, or for where the camera was at a time."""

    def __init__(self, name: str, world_from_camera: numpy.typing.ArrayLike | None = None, time: VisitTime | None = None) -> None: ...

class EditReport:
    @property
    def new_world_from_world(self) -> Annotated[NDArray[numpy.float64], dict(shape=(4, 4))]: ...

    @property
    def survey_errors_m(self) -> list[float]: ...

    @property
    def dropped_keyframes(self) -> int: ...

    @property
    def dropped_frames(self) -> int: ...

    @property
    def warnings(self) -> list[str]: ...

class JoinMethod(enum.Enum):
    APPEARANCE = 0

    GEOMETRY = 1

    LINK = 2

class Join:
    """Two maps that have become one, and how well they agree."""

    @property
    def first_from_second(self) -> Annotated[NDArray[numpy.float64], dict(shape=(4, 4))]: ...

    @property
    def atlases(self) -> list[int]:
        """Of the map whose world stayed, and of the other."""

    @property
    def maps(self) -> list[int]:
        """Their numbers in those atlases."""

    @property
    def method(self) -> JoinMethod: ...

    @property
    def overlap(self) -> float:
        """The share of the smaller one's surface that both have seen."""

    @property
    def gap_m(self) -> float:
        """Between their surfaces there."""

    @property
    def conflict(self) -> float:
        """The share of what both could have seen that one has seen to be empty."""

class MergeReport:
    @property
    def joins(self) -> list[Join]: ...

    @property
    def maps(self) -> int: ...

    @property
    def warnings(self) -> list[str]: ...

class ErrorSummary:
    @property
    def rmse(self) -> float: ...

    @property
    def mean(self) -> float: ...

    @property
    def median(self) -> float: ...

    @property
    def max(self) -> float: ...

class PoseErrors:
    @property
    def translation_m(self) -> ErrorSummary: ...

    @property
    def rotation_deg(self) -> ErrorSummary: ...

class Drift:
    """
    As in KITTI's benchmark, over stretches of one to eight times `shortest_m`.
    """

    @property
    def shortest_m(self) -> float: ...

    @property
    def stretches(self) -> int: ...

    @property
    def translation_percent(self) -> float: ...

    @property
    def rotation_deg_per_m(self) -> float: ...

class PoseError:
    """One pose of the estimate, after the alignment."""

    @property
    def time_ns(self) -> int: ...

    @property
    def position(self) -> list[float]: ...

    @property
    def translation_m(self) -> float: ...

    @property
    def rotation_deg(self) -> float: ...

class TrajectoryError:
    """The figures of `plumbline eval`."""

    @property
    def pairs(self) -> int: ...

    @property
    def absolute(self) -> PoseErrors: ...

    @property
    def relative(self) -> PoseErrors: ...

    @property
    def scale(self) -> float:
        """What the estimate was multiplied by."""

    @property
    def best_scale(self) -> float:
        """Whether or not it was applied."""

    @property
    def rescaled_rmse_m(self) -> float:
        """The absolute error that the best scale leaves."""

    @property
    def coverage(self) -> float:
        """The share of the reference at which the estimate has no gap."""

    @property
    def drift(self) -> Drift | None: ...

    @property
    def over_time(self) -> list[PoseError]: ...

def compare_trajectories(estimate: Trajectory, reference: Trajectory, with_scale: bool = False) -> TrajectoryError:
    """Pairs poses within 10 ms, aligns them, and measures what is left."""

def write_comparison(file: str | os.PathLike, reference: Trajectory, estimates: Sequence[tuple[str, TrajectoryError]]) -> None:
    """Writes a web page of (name, error) pairs."""

class PendingSnapshot:
    """A result that mapping has yet to give."""

    def done(self) -> bool: ...

    def result(self) -> Snapshot:
        """Waits for it."""

class PendingKeyframe:
    """A result that mapping has yet to give."""

    def done(self) -> bool: ...

    def result(self) -> bytes:
        """Waits for it."""

class Slam:
    """Tracks a camera and maps what it sees, on threads of its own."""

    def __init__(self, rig: Rig, options: Options | None = None, *, load: str | os.PathLike | None = None, localize_only: bool = False, record: str | os.PathLike | None = None, resume: str | os.PathLike | None = None) -> None:
        """
        `load` is an atlas to continue, or with `localize_only` just to find the camera in.
        `record` is an atlas to keep up to date, so that a crash loses only the last seconds.
        `resume` is a small file that keeps where the camera is, and gives the next run its initial pose.
        """

    @staticmethod
    def open(atlas: str | os.PathLike, options: Options | None = None) -> Slam:
        """
        A saved map, to query or to localise in, with its own rig and by default its own options.
        """

    def track(self, frame: Frame) -> Estimate:
        """
        Raises, and changes nothing, if the frame does not fit the rig or is not newer than the last.
        """

    def set_initial_pose(self, world_from_camera: numpy.typing.ArrayLike, map: int = 0) -> None:
        """Says where the next frame is in a loaded map, to about 0.5 m and 15°."""

    def places(self) -> list[Place]:
        """The named places of the loaded atlas, where they are now."""

    def plan_frame(self) -> Annotated[NDArray[numpy.float64], dict(shape=(4, 4))] | None:
        """
        plan_from_world, which the atlas keeps. If it has none, one is fitted once a floor is seen.
        """

    def set_plan_frame(self, plan_from_world: numpy.typing.ArrayLike) -> None:
        """Keeps this frame instead, which has to have z up."""

    def propagate(self, samples: Sequence[ImuSample]) -> Estimate:
        """
        Takes IMU samples ahead of the next frame, and gives the pose at the newest.
        """

    def finish(self) -> None:
        """
        Runs the final optimisation and completes the dense map. No frame may follow.
        """

    def snapshot(self) -> PendingSnapshot:
        """Asks for the map after all frames so far, without waiting for mapping."""

    def pack_keyframe(self, id: int) -> PendingKeyframe:
        """
        Asks for a keyframe's compressed images. One that has been dropped gives no bytes.
        """

    def trajectory(self, map: int = 0) -> Trajectory:
        """The best estimate so far. Map 0 is the largest."""

    def sparse_map(self) -> SparseMap:
        """Of the largest map."""

    def label_image(self, keyframe: int) -> LabelImage:
        """By its index in SparseMap.keyframes."""

    def save(self, file: str | os.PathLike) -> None:
        """Writes the whole state as an atlas."""

    def close(self) -> None:
        """Ends its threads and closes its files, as deleting it does."""

    def cloud(self) -> Cloud:
        """The dense map's points."""

    def dense(self) -> DenseView:
        """Meshes and queries. The view follows the map as it grows."""

    def statistics(self) -> Statistics: ...

    def segments(self) -> list[MapSegment]:
        """In the order of their ids. Needs segmentation.enabled."""

    def segment_points(self, id: int) -> Cloud:
        """Also takes one of a segment's merged_ids."""

class DenseMapper:
    """Dense mapping alone, from poses that the caller has."""

    def __init__(self, rig: Rig, options: Options | None = None) -> None: ...

    def integrate(self, frame: Frame, world_from_camera: numpy.typing.ArrayLike) -> None:
        """Fuses one frame before it returns."""

    def integrate_packed(self, keyframe: bytes, world_from_camera: numpy.typing.ArrayLike) -> None:
        """The same for what Slam.pack_keyframe gave."""

    def add_packed(self, keyframe: bytes, world_from_camera: numpy.typing.ArrayLike) -> None:
        """The same, but the keyframe is kept on disk, so that it can move later."""

    def move_keyframes(self, world_from_camera: Mapping[int, numpy.typing.ArrayLike]) -> None:
        """
        The poses of those keyframes now, by their ids. One that is left out is dropped.
        """

    def finish(self) -> None:
        """Makes the map just what those keyframes give at those poses."""

    @staticmethod
    def rig_of_packed(keyframe: bytes) -> Rig:
        """The rig of the Slam that packed it."""

    def reset(self) -> None:
        """Empties the map."""

    def label_image(self) -> LabelImage:
        """Of the frame that was fused last."""

    def cloud(self) -> Cloud:
        """The dense map's points."""

    def dense(self) -> DenseView:
        """Meshes and queries. The view follows the map as it grows."""

    def statistics(self) -> Statistics: ...

    def segments(self) -> list[MapSegment]:
        """In the order of their ids. Needs segmentation.enabled."""

    def segment_points(self, id: int) -> Cloud:
        """Also takes one of a segment's merged_ids."""

class ScanPart:
    """The triangles that share one texture."""

    @property
    def mesh(self) -> Mesh: ...

    @property
    def texture_coordinates(self) -> Annotated[NDArray[numpy.float32], dict(shape=(None, None), writable=False)]:
        """(N, 2), from (0, 0) at the texture's top left corner to (1, 1)."""

    @property
    def texture(self) -> bytes:
        """A JPEG file."""

class Scan:
    """
    A textured mesh with y up, the floor at zero and the walls along x and z.
    """

    @property
    def scan_from_world(self) -> Annotated[NDArray[numpy.float64], dict(shape=(4, 4))]: ...

    @property
    def has_floor(self) -> bool:
        """If none was seen, the lowest surface stands in for it."""

    @property
    def voxel_m(self) -> float:
        """Of the volume that its surface came from."""

    @property
    def parts(self) -> list[ScanPart]: ...

def write_glb(file: str | os.PathLike, scan: Scan) -> None:
    """Writes binary glTF 2.0."""

def write_segments(file: str | os.PathLike, segments: Sequence[MapSegment]) -> None:
    """Writes JSON, as in segments.json."""

class Reconstruction:
    """
    All that an atlas gives without tracking again. The file is only read.
    `progress(step, done, total)` is called often during long work, and must not use this object.
    """

    def __init__(self, atlas: str | os.PathLike, options: Options | None = None) -> None:
        """By default with the options of the run that last wrote the atlas."""

    @staticmethod
    def stored_options(atlas: str | os.PathLike) -> Options:
        """Those options, to start from."""

    @property
    def rig(self) -> Rig:
        """Of the latest recording."""

    def statistics(self) -> Statistics:
        """An atlas keeps no lost frame."""

    def trajectory(self, map: int = 0) -> Trajectory:
        """Map 0 is the largest."""

    def visits(self) -> list[Visit]: ...

    def loops(self) -> list[Loop]: ...

    def places(self) -> list[Place]:
        """In order of name."""

    def select_map(self, map: int) -> None:
        """
        Chooses the map that all that follows is about. At first that is map 0.
        """

    def visit_trajectory(self, visit: int) -> Trajectory:
        """By Visit.number."""

    def sparse_map(self) -> SparseMap: ...

    def keyframe(self, index: int) -> Frame:
        """
        Its RGB image and its depth in metres, by its index in SparseMap.keyframes.
        """

    def cloud(self, progress: Callable | None = None) -> Cloud:
        """The dense map's points."""

    def dense(self, progress: Callable | None = None) -> DenseView:
        """Meshes and queries."""

    def segments(self, progress: Callable | None = None) -> list[MapSegment]:
        """Needs segmentation.enabled."""

    def segment_points(self, id: int) -> Cloud:
        """Also takes one of merged_ids."""

    def label_image(self, keyframe: int) -> LabelImage:
        """By its index in SparseMap.keyframes."""

    def scan(self, progress: Callable | None = None) -> Scan:
        """A light, upright, textured mesh."""

    def write_colmap(self, folder: str | os.PathLike, progress: Callable | None = None) -> None:
        """
        Writes undistorted keyframes into images/, and COLMAP's model of them into sparse/0/.
        """

    def edit(self, output: str | os.PathLike, *, drop_loops: Sequence[int] = (), drop_maps: Sequence[int] = (), drop_visits: Sequence[int] = (), drop_times: Sequence[TimeSpan] = (), drop_places: Sequence[str] = (), upright: bool = False, transform: numpy.typing.ArrayLike | None = None, survey: Sequence[SurveyPoint] = (), crop: Sequence[float] | None = None, places: Sequence[NewPlace] = (), progress: Callable | None = None) -> EditReport:
        """Writes a new atlas with these changes, made in this order."""

    def merge(self, others: Sequence[str | os.PathLike], output: str | os.PathLike, links: Sequence[numpy.typing.ArrayLike | None] = (), progress: Callable | None = None) -> MergeReport:
        """
        Writes a new atlas of this one and the others. Each link is a rough first_from_other, or None.
        """

    def close(self) -> None:
        """Closes the atlas, as deleting it does."""

def read_trajectory(file: str | os.PathLike) -> Trajectory:
    """Reads TUM's format."""

def write_trajectory(file: str | os.PathLike, trajectory: Trajectory) -> None:
    """Writes TUM's format."""

@overload
def write_ply(file: str | os.PathLike, cloud: Cloud, with_labels: bool = False) -> None:
    """Writes binary PLY."""

@overload
def write_ply(file: str | os.PathLike, mesh: Mesh) -> None: ...

def write_floor_plan(file: str | os.PathLike, plan: FloorPlan) -> None:
    """Writes this YAML file of the ROS map_server, and its image beside it."""

__version__: str
