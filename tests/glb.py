"""Reads scan.glb by the glTF specification, without any of plumbline's code."""

import json
import struct
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from harness import ROOT, shell

TYPES = {5123: "<u2", 5125: "<u4", 5126: "<f4"}
WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3}
VALIDATE = """require("gltf-validator").validateBytes(new Uint8Array(require("fs").readFileSync(process.argv[1])))
  .then((report) => console.log(JSON.stringify(report.issues.messages)))"""


def complaints(path: Path) -> list[dict]:
    """The errors and warnings of Khronos's validator."""
    messages = json.loads(shell("node", "-e", VALIDATE, path, cwd=ROOT / "viewer"))
    return [message for message in messages if message["severity"] <= 1]


@dataclass
class Model:
    corners: np.ndarray  # (triangles, 3, 3)
    texels: np.ndarray  # (triangles, 3, 2)
    pages: np.ndarray  # For each triangle, its texture.
    textures: list[np.ndarray]

    @property
    def area_vectors(self) -> np.ndarray:
        a, b, c = self.corners.transpose(1, 0, 2)
        return np.cross(b - a, c - a) / 2

    def moved(self, matrix: np.ndarray) -> "Model":
        return Model(self.corners @ matrix[:3, :3].T + matrix[:3, 3], self.texels, self.pages, self.textures)

    def sample(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Points that are evenly spread over the surface, and the grey levels of the texture there."""
        random, areas = np.random.default_rng(0), np.linalg.norm(self.area_vectors, axis=1).astype(float)
        ids, weights = random.choice(len(areas), count, p=areas / areas.sum()), random.dirichlet([1, 1, 1], count)
        texels, levels = np.einsum("nk,nkj->nj", weights, self.texels[ids]), np.zeros(count)
        for page, texture in enumerate(self.textures):
            levels = np.where(self.pages[ids] == page, levels_at(texture, texels), levels)
        return np.einsum("nk,nkj->nj", weights, self.corners[ids]), levels


def levels_at(image: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    return cv2.remap(image.astype("f4"), pixels.astype("f4")[None], None, cv2.INTER_LINEAR)[0]


def read_glb(path: Path) -> Model:
    data = path.read_bytes()
    (length,) = struct.unpack_from("<I", data, 12)
    scene, blob = json.loads(data[20 : 20 + length]), data[28 + length :]

    def view(index: int) -> bytes:
        start = scene["bufferViews"][index].get("byteOffset", 0)
        return blob[start : start + scene["bufferViews"][index]["byteLength"]]

    def array(index: int) -> np.ndarray:
        accessor = scene["accessors"][index]
        values = np.frombuffer(view(accessor["bufferView"]), TYPES[accessor["componentType"]])
        return values.reshape(accessor["count"], WIDTHS[accessor["type"]])

    corners, texels, pages, textures = [], [], [], []
    for page, primitive in enumerate(scene["meshes"][0]["primitives"]):
        texture = scene["materials"][primitive["material"]]["pbrMetallicRoughness"]["baseColorTexture"]["index"]
        jpeg = view(scene["images"][scene["textures"][texture]["source"]]["bufferView"])
        textures.append(cv2.imdecode(np.frombuffer(jpeg, "u1"), cv2.IMREAD_GRAYSCALE))
        triangles = array(primitive["indices"]).reshape(-1, 3)
        corners.append(array(primitive["attributes"]["POSITION"])[triangles])
        texels.append(array(primitive["attributes"]["TEXCOORD_0"])[triangles] * textures[-1].shape[::-1] - 0.5)
        pages.append(np.full(len(triangles), page))
    return Model(np.concatenate(corners), np.concatenate(texels), np.concatenate(pages), textures)
