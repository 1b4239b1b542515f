#!/usr/bin/env python3
"""Times conefire, Embree and llvmpipe in turn along the bench path of a level of OBJ meshes, at 1280x720.

On Debian it needs Python 3.11, a C compiler, and:
    apt-get install libembree-dev libegl-dev libgl-dev libegl-mesa0 libgl1-mesa-dri
    pip install numpy scipy pillow trimesh moderngl

Objects may have `file`, `height`, `scale`, `rotation`, `position` and a `repeat` in a grid.
"""

import argparse
import ctypes
import io
import itertools
import json
import os
import subprocess
import tempfile
import time
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import median

import moderngl
import numpy as np
import trimesh
from PIL import Image
from trimesh.resolvers import FilePathResolver
from trimesh.transformations import euler_matrix

HERE = Path(__file__).resolve().parent
WIDTH, HEIGHT, SHADOW_MAP = 1280, 720, 2048
HALF_HEIGHT = np.tan(np.radians(60 / 2))
HALF_WIDTH = HALF_HEIGHT * WIDTH / HEIGHT
NEAR = 0.05
DEFAULT_SUN = [0.6, 0.65, 0.45]


@dataclass
class Batch:
    """The triangles that share a material: a row of position, normal and texture coordinates for each corner."""

    corners: np.ndarray
    image: Image.Image


@dataclass
class Camera:
    eye: np.ndarray
    axes: np.ndarray  # Rows: right, up and back.


def turn(degrees: list[float]) -> np.ndarray:
    return euler_matrix(*np.radians(degrees), "sxyz")[:3, :3]


def with_absolute_indices(obj: str) -> str:
    """`trimesh` counts an OBJ file's negative indices back from the end of the file, and not from their own line."""
    lines, counts = [], {"v": 0, "vt": 0, "vn": 0}
    for line in obj.splitlines():
        kind, *words = line.split() or [""]
        if kind in counts:
            counts[kind] += 1
        elif kind == "f":
            corners = (zip(word.split("/"), counts.values()) for word in words)
            absolute = (["" if not at else str(int(at) % (count + 1)) for at, count in corner] for corner in corners)
            line = " ".join(["f", *map("/".join, absolute)])
        lines.append(line)
    return "\n".join(lines)


@cache
def read_model(path: Path) -> list[Batch]:
    def batch(mesh: trimesh.Trimesh) -> Batch:
        material, uv = getattr(mesh.visual, "material", None), getattr(mesh.visual, "uv", None)
        image = getattr(material, "image", None) or Image.new("RGB", (1, 1), "#b0b0b0")
        uv = np.zeros((len(mesh.vertices), 2)) if uv is None else uv
        return Batch(np.c_[mesh.vertices, mesh.vertex_normals, uv][mesh.faces.ravel()], image)

    file = io.StringIO(with_absolute_indices(path.read_text(errors="replace")))
    scene = trimesh.load(file, "obj", FilePathResolver(path), force="scene", process=False)
    return [batch(mesh) for mesh in scene.dump()]


def read_objects(objects: list[dict], folder: Path) -> list[Batch]:
    batches = []
    for keys in objects:
        if keys["shape"] != "mesh" or set(keys) - {"shape", "file", "height", "scale", "rotation", "position", "repeat"}:
            raise SystemExit(f"only plain meshes can be compared, and not {keys}")
        model, base, scale = read_model(folder / keys["file"]), 0, np.array(keys.get("scale", 1.0))
        if "height" in keys:
            points = np.concatenate([batch.corners[:, :3] for batch in model])
            low, high = points.min(0), points.max(0)
            base, scale = low + (high - low) * [0.5, 0, 0.5], scale * keys["height"] / (high - low)[1]
        rotation, repeat = turn(keys.get("rotation", [0, 0, 0])), keys.get("repeat", {"count": [1] * 3, "step": 0})
        places = np.array([*itertools.product(*map(range, repeat["count"]))]) * repeat["step"] + keys.get("position", 0)
        for batch in model:
            points, normals, uv = np.split(batch.corners, [3, 6], axis=1)
            points, normals = (points - base) * scale @ rotation.T, normals @ rotation.T
            copies = np.concatenate([np.c_[points + place, normals, uv] for place in places])
            batches.append(Batch(copies.astype("f4"), batch.image))
    return batches


def flight(path: list[list[float]], frames: int) -> list[Camera]:
    along = np.linspace(0, len(path) - 1, frames)
    poses = np.array([np.interp(along, range(len(path)), column) for column in np.transpose(path)]).T
    return [Camera(np.array(eye), turn([pitch, yaw, 0]).T) for *eye, yaw, pitch in poses]


class Embree:
    def __init__(self, batches: list[Batch], sun: np.ndarray):
        with tempfile.TemporaryDirectory() as folder:
            flags = ["-O3", "-march=native", "-fno-math-errno", "-fopenmp", "-shared", "-fPIC"]
            subprocess.run(["cc", *flags, HERE / "embree.c", "-lembree3", "-o", f"{folder}/embree.so"], check=True)
            self.library = ctypes.CDLL(f"{folder}/embree.so")
        points = np.concatenate([batch.corners[:, :3] for batch in batches])
        self.library.build(points.tobytes(), len(points) // 3)
        self.sun, self.grey = sun, ctypes.create_string_buffer(WIDTH * HEIGHT)

    def draw(self, camera: Camera) -> None:
        (right, up, back), pixel = camera.axes, 2 * HALF_HEIGHT / HEIGHT
        corner = up * (HALF_HEIGHT - pixel / 2) - right * (HALF_WIDTH - pixel / 2) - back
        view = np.array([camera.eye, corner, right * pixel, -up * pixel, self.sun], "f4")
        self.library.draw(view.tobytes(), WIDTH, HEIGHT, self.grey)

    def picture(self) -> Image.Image:
        return Image.frombytes("L", (WIDTH, HEIGHT), self.grey.raw)


VERTEX_SHADER = """#version 330
uniform mat4 to_screen, to_sun;
in vec3 point, normal; in vec2 uv;
out vec3 facing, from_sun; out vec2 place;
void main() {
    gl_Position = to_screen * vec4(point, 1);
    from_sun = (to_sun * vec4(point + normal * 0.05, 1)).xyz * 0.5 + 0.5;
    facing = normal; place = uv;
}"""
FRAGMENT_SHADER = """#version 330
uniform sampler2D image; uniform sampler2DShadow shadows; uniform vec3 sun;
in vec3 facing, from_sun; in vec2 place;
out vec4 color;
void main() {
    float light = texture(shadows, from_sun) * max(dot(normalize(facing), sun), 0.0);
    color = vec4(texture(image, place).rgb * sqrt(0.25 + light), 1);
}"""


class Llvmpipe:
    def __init__(self, batches: list[Batch], sun: np.ndarray):
        os.environ["LIBGL_ALWAYS_SOFTWARE"] = "1"
        gl = self.gl = moderngl.create_context(standalone=True, backend="egl")
        gl.enable(moderngl.DEPTH_TEST)
        self.program, self.calls = gl.program(VERTEX_SHADER, FRAGMENT_SHADER), []
        for batch in batches:
            texture = gl.texture(batch.image.size, 4, batch.image.convert("RGBA").tobytes("raw", "RGBA", 0, -1))
            texture.build_mipmaps()
            corners, indices = np.unique(batch.corners, axis=0, return_inverse=True)
            layout = [(gl.buffer(corners.tobytes()), "3f 3f 2f", "point", "normal", "uv")]
            self.calls.append((texture, gl.vertex_array(self.program, layout, gl.buffer(indices.astype("i4").tobytes()))))

        # The sun's view is a box round the whole level.
        across = np.cross(sun, np.eye(3)[np.abs(sun).argmin()])
        axes = np.array([across, np.cross(sun, across), -sun])
        seen = np.concatenate([batch.corners[:, :3] for batch in batches]) @ axes.T
        middle, reach = (seen.max(0) + seen.min(0)) / 2, np.ptp(seen, axis=0) * 0.51
        to_sun = np.r_[np.c_[axes, -middle] / reach[:, None], [[0, 0, 0, 1]]]
        shadows = gl.depth_texture((SHADOW_MAP, SHADOW_MAP))
        self.program["to_sun"], self.program["sun"], self.program["shadows"] = to_sun.T.ravel(), sun, 1
        self.render(gl.framebuffer(depth_attachment=shadows), to_sun)
        shadows.use(1)
        self.screen = gl.simple_framebuffer((WIDTH, HEIGHT))

    def render(self, target: moderngl.Framebuffer, to_screen: np.ndarray) -> None:
        target.use()
        target.clear()
        self.program["to_screen"] = to_screen.T.ravel()
        for texture, triangles in self.calls:
            texture.use(0)
            triangles.render()
        self.gl.finish()

    def draw(self, camera: Camera) -> None:
        x, y, z = np.c_[camera.axes, -camera.axes @ camera.eye]
        self.render(self.screen, np.array([x / HALF_WIDTH, y / HALF_HEIGHT, -z - [0, 0, 0, 2 * NEAR], -z]))

    def picture(self) -> Image.Image:
        return Image.frombytes("RGB", (WIDTH, HEIGHT), self.screen.read(), "raw", "RGB", 0, -1)


def frame_ms(rival: Embree | Llvmpipe, cameras: list[Camera]) -> float:
    def milliseconds(camera: Camera) -> float:
        start = time.perf_counter()
        rival.draw(camera)
        return (time.perf_counter() - start) * 1e3

    return median(map(milliseconds, cameras))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("level", nargs="?", type=Path, default=HERE.parent / "levels/cloister.toml")
    parser.add_argument("--conefire", default=HERE.parents[1] / "target/release/conefire", help="the program")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--frames", type=int, default=60)
    parser.add_argument("--pictures", type=Path, help="a folder for each rival's last frame")
    options = parser.parse_args()

    level = tomllib.loads(options.level.read_text())
    batches = read_objects(level["object"], options.level.parent)
    sun = trimesh.unitize(level.get("sun", {}).get("direction", DEFAULT_SUN))
    cameras = flight(level["bench"]["path"], options.frames)
    rivals = {"Embree": Embree(batches, sun), "llvmpipe": Llvmpipe(batches, sun)}
    bench = [options.conefire, options.level, "--bench", "--json", "--indirect", "on", "--frames", str(options.frames)]
    own, theirs = [], {name: [] for name in rivals}
    for _ in range(options.rounds):
        own.append(json.loads(subprocess.check_output(bench))["frame_ms"]["median"])
        for name, rival in rivals.items():
            theirs[name].append(frame_ms(rival, cameras))

    print(f"{sum(len(batch.corners) for batch in batches) // 3} triangles\nconefire {median(own):6.1f} ms")
    for name, times in theirs.items():
        print(f"{name:8} {median(times):6.1f} ms, {median(np.divide(times, own)):.2f} times as long")
        if options.pictures:
            rivals[name].picture().save(options.pictures / f"{name}.png")


if __name__ == "__main__":
    main()
