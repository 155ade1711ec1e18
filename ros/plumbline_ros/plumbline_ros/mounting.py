"""Where the camera sits on the robot."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import plumbline
from plumbline_ros.messages import Matrix
from plumbline_ros.transforms import Transforms

# A body has x forward and z up, and a camera z forward and y down.
_BODY_FROM_OPTICAL = np.array([[0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 1]], float)


@dataclass
class Mounting:
    """A frame has one parent in tf, so `odom` gets the topmost one that the base is fixed to: the root."""

    base_frame: str
    root_frame: str
    camera_from_base: Matrix
    camera_from_root: Matrix

    @classmethod
    def find(
        cls, transforms: Transforms, rig: plumbline.Rig, camera_frame: str, base_frame: str, warn: Callable[[str], None]
    ) -> "Mounting":
        """A rig's base is the root."""
        root = transforms.root_of(base_frame)
        if rig.base is not None:
            camera_from_root = np.linalg.inv(rig.base.base_from_camera).astype(float)
            root_from_base = transforms.find(root, base_frame, None)
            assert root_from_base is not None
            return cls(base_frame, root, camera_from_root @ root_from_base, camera_from_root)
        top = transforms.root_of(camera_frame)
        if top == camera_frame or (found := transforms.find(camera_frame, top, None)) is None:
            warn(f"nothing mounts {camera_frame}, so {root} is put at the camera")
            return cls(root, root, _BODY_FROM_OPTICAL.T, _BODY_FROM_OPTICAL.T)
        warn(f"{camera_frame} is not mounted on {base_frame}, so {top} is the base")
        return cls(top, top, found, found)
