"""Runs each installed shader on Mesa's software Vulkan driver, against the CPU. VBC_PREFIX holds a shared install."""

import ctypes
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import vbc
import wgpu

PREFIX = Path(os.environ["VBC_PREFIX"])
SHADERS, SHAPES = PREFIX / "share/vbc/shaders", Path(__file__).parents[2] / "examples/shapes"
FRAGMENT = """
struct Out { @location(0) a: vec4f, @location(1) b: vec4f, @location(2) c: vec4f }
@fragment fn main(@location(0) position: vec3f, @location(1) normal: vec3f, @location(2) tangent: vec4f) -> Out {
  return Out(vec4f(position, 1), vec4f(normal, 0), tangent);
}"""


def shader_buffers(data, poses):
    library = ctypes.CDLL(str(next(PREFIX.glob("lib*/libvbc.so"))))
    playable, size = (ctypes.c_size_t * 6)(), ctypes.c_size_t()
    assert library.vbc_play_open(data, ctypes.c_size_t(len(data)), playable) == 0
    assert library.vbc_play_shader_binding(playable, None, size, ctypes.byref(size)) == 0
    words = ctypes.create_string_buffer(size.value)
    assert library.vbc_play_shader_binding(playable, words, size, ctypes.byref(size)) == 0
    vectors = np.zeros((len(poses), playable[1] + 3, 4), np.float32)
    for pose, own in zip(poses, vectors, strict=True):
        given = (ctypes.c_size_t * 3)(pose.ctypes.data, 0, 0)
        assert library.vbc_play_shader_pose(playable, given, ctypes.c_void_p(own.ctypes.data)) == 0
    return words.raw, vectors


@pytest.fixture(scope="module")
def device():
    adapter = next(each for each in wgpu.gpu.enumerate_adapters_sync() if each.info["backend_type"] == "Vulkan")
    return adapter.request_device_sync(required_limits={"max-color-attachment-bytes-per-sample": 48})


@pytest.fixture(scope="module", params=[True, False], ids=["compact", "full"])
def scene(request, tmp_path_factory):
    """Two instances, one of them far away. Part of the mesh is outside the cage, and is kept in place."""
    points = 1.1 * vbc.read_mesh(SHAPES / "dino.obj")[0][::9]
    model = vbc.train(*vbc.read_mesh(SHAPES / "dino_cage.obj"), preset="draft")
    binding = model.bind(points, outside="keep", falloff=0.2, gradients=True, compact=request.param)
    binding.save(path := tmp_path_factory.mktemp("scene") / "dino.vbb")
    poses = np.float32([vbc.read_mesh(SHAPES / "dino_walk.obj")[0], vbc.read_mesh(SHAPES / "dino_graze.obj")[0] + 30])
    rest = np.random.default_rng(0).normal(size=(len(points), 2, 4)).astype(np.float32)
    expected = np.zeros((2, len(points), 3, 4))
    for pose, own in zip(poses, expected, strict=True):
        own[:, 0] = np.c_[binding.deform(pose), np.ones(len(points))]
        own[:, 1, :3], own[:, 2] = binding.turn(pose, rest[:, 0, :3], rest[:, 1])
    return (*shader_buffers(path.read_bytes(), poses), rest, expected)


def compiled(device, language, stage, folder):
    source, entry = SHADERS / f"vbc.{language}", f"vbc_{stage}"
    if language == "wgsl":
        return {"module": device.create_shader_module(code=source.read_text()), "entry_point": entry}
    flags = ["-D", "-e", entry, "--hlsl-iomap"]
    if language == "glsl":
        (folder / "whole").write_text(f"#version 450\n#define VBC_{stage.upper()}\n{source.read_text()}")
        source, flags, entry = folder / "whole", [], "main"
    subprocess.run(["glslangValidator", "-V", "-S", stage[:4], *flags, source, "-o", folder / "spv"], check=True)
    return {"module": device.create_shader_module(code=(folder / "spv").read_bytes()), "entry_point": entry}


def upload(device, data):
    return device.create_buffer_with_data(data=data, usage="STORAGE|UNIFORM|VERTEX|COPY_SRC")


def bound(device, pipeline, buffers):
    entries = [{"binding": slot, "resource": {"buffer": buffer}} for slot, buffer in buffers.items()]
    return device.create_bind_group(layout=pipeline.get_bind_group_layout(0), entries=entries)


def expect_alike(result, expected):
    assert np.abs(result - expected)[:, :, 0].max() < 2e-5
    assert np.abs(result - expected)[0].max() < 1e-4 and np.abs(result - expected).max() < 5e-3


@pytest.mark.parametrize("language", ["glsl", "hlsl", "wgsl"])
def test_the_compute_shader(device, scene, language, tmp_path):
    *inputs, expected = scene
    pipeline = device.create_compute_pipeline(layout="auto", compute=compiled(device, language, "compute", tmp_path))
    buffers = [upload(device, data) for data in (*inputs, np.zeros(expected.shape, np.float32))]
    commands = device.create_command_encoder()
    work = commands.begin_compute_pass()
    work.set_pipeline(pipeline)
    work.set_bind_group(0, bound(device, pipeline, dict(enumerate(buffers))))
    work.dispatch_workgroups((expected.shape[1] + 63) // 64, 2)
    work.end()
    device.queue.submit([commands.finish()])
    expect_alike(np.frombuffer(device.queue.read_buffer(buffers[3]), np.float32).reshape(expected.shape), expected)


@pytest.mark.parametrize("language", ["glsl", "hlsl", "wgsl"])
def test_the_vertex_shader(device, scene, language, tmp_path):
    """The camera sends all vertices to the middle of a viewport, and each has a viewport of one pixel."""
    words, poses, rest, expected = scene
    attributes = [{"format": f"float32x{3 + k}", "offset": 16 * k, "shader_location": k} for k in range(2)]
    pipeline = device.create_render_pipeline(
        layout="auto",
        vertex=compiled(device, language, "vertex", tmp_path)
        | {"buffers": [{"array_stride": 32, "attributes": attributes}]},
        primitive={"topology": "point-list"},
        fragment={"module": device.create_shader_module(code=FRAGMENT), "targets": [{"format": "rgba32float"}] * 3},
    )
    camera = np.zeros((4, 4), np.float32)
    camera[3, 2:] = 0.5, 1
    size = (256, 2, 1)
    images = [device.create_texture(size=size, format="rgba32float", usage="RENDER_ATTACHMENT|COPY_SRC") for _ in "abc"]
    commands = device.create_command_encoder()
    targets = [{"view": image.create_view(), "load_op": "clear", "store_op": "store"} for image in images]
    work = commands.begin_render_pass(color_attachments=targets)
    work.set_pipeline(pipeline)
    buffers = {slot: upload(device, data) for slot, data in ((0, words), (1, poses), (4, camera))}
    work.set_bind_group(0, bound(device, pipeline, buffers))
    work.set_vertex_buffer(0, upload(device, rest))
    vertices = np.linspace(0, len(rest) - 1, 256).astype(int)
    for instance, pixel in np.ndindex(2, 256):
        work.set_viewport(pixel, instance, 1, 1, 0, 1)
        work.draw(1, 1, int(vertices[pixel]), instance)
    work.end()
    device.queue.submit([commands.finish()])
    pixels = [device.queue.read_texture({"texture": image}, {"bytes_per_row": 4096}, size) for image in images]
    result = np.stack([np.frombuffer(each, np.float32).reshape(2, 256, 4) for each in pixels], 2)
    expect_alike(result, expected[:, vertices])
