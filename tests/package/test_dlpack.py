"""Arrays on a GPU. It needs the module of a build with the tests, and VBC_EMULATE_GPU=1."""

import ctypes
import gc

import numpy as np
import pytest
import vbc

V = np.array([[x, y, z] for x in (0, 2) for y in (0, 1) for z in (0, 1)], float)
F = [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
POINTS = np.random.default_rng(0).uniform(0.1, 0.9, (50, 3)).astype(np.float32)
POSES = np.array([V + size * np.sin(3 * V[:, ::-1] + V) for size in (0.1, 0.3)], np.float32)


def tensor_of(capsule):
    """The start of a DLTensor: its address, and then its device's type and number."""
    ctypes.pythonapi.PyCapsule_GetPointer.restype = ctypes.c_void_p
    start = ctypes.pythonapi.PyCapsule_GetPointer(ctypes.py_object(capsule), b"dltensor")
    return ctypes.c_void_p.from_address(start).value, (ctypes.c_int32 * 2).from_address(start + 8)


class OnGpu:
    """The emulated GPU's memory is the host's, so a NumPy array only has to say that it is there."""

    def __init__(self, array, gpu=0):
        self.array, self.shape, self.gpu, self.streams = array, array.shape, gpu, []

    def __dlpack_device__(self):
        return 2, self.gpu

    def __dlpack__(self, stream=None):
        self.streams.append(stream)
        capsule = self.array.__dlpack__()
        tensor_of(capsule)[1][:] = 2, self.gpu
        return capsule


@pytest.fixture(scope="module")
def model():
    return vbc.train(V, F, preset="draft")


def test_it_binds_and_plays_as_the_cpu_does(model):
    expected, binding = (model.bind(points, gradients=True) for points in (POINTS, OnGpu(POINTS)))
    pose, tangents = OnGpu(POSES[1]), np.c_[POINTS[::-1], -np.ones(50, np.float32)]
    assert np.allclose(binding.deform(pose).numpy(), expected.deform(POSES[1]), atol=1e-5)
    assert np.allclose(binding.jacobians(pose).numpy(), expected.jacobians(POSES[1]), atol=1e-3)
    turned = binding.turn(pose, OnGpu(POINTS), OnGpu(tangents))
    for own, other in zip(turned, expected.turn(POSES[1], POINTS, tangents), strict=True):
        assert np.allclose(own.numpy(), other, atol=1e-3)
    assert binding.turn(pose, OnGpu(POINTS))[1].numpy().size == 0
    assert pose.streams == [1] * 4


def test_instances_are_written_in_place_into_an_interleaved_buffer(model):
    binding, buffer = model.bind(POINTS, compact=True), np.full((2, 50, 5), 7, np.float32)
    binding.on_gpu(1).play(OnGpu(POSES, 1), positions=OnGpu(buffer[..., 1:4], 1))
    assert np.allclose(buffer[..., 1:4], [binding.deform(pose) for pose in POSES], atol=1e-5)
    assert (buffer[..., ::4] == 7).all()


def test_a_result_is_handed_on_without_a_copy_and_outlives_its_makers(model):
    expected = model.bind(POINTS).deform(POSES[0])
    result = model.bind(POINTS).deform(OnGpu(POSES[0], 1))
    first, second = result.__dlpack__(), result.__dlpack__(stream=2)
    address, device = tensor_of(first)
    assert address == tensor_of(second)[0] and tuple(device) == result.__dlpack_device__() == (2, 1)
    del result, second
    gc.collect()
    assert np.allclose(np.ctypeslib.as_array((ctypes.c_float * 150).from_address(address)), expected.ravel(), atol=1e-5)


def test_wrong_arrays_are_refused(model):
    on_gpu = model.bind(POINTS).on_gpu()
    for pose, cause in (
        (OnGpu(POSES[0].astype(float)), "float32"),
        (OnGpu(POSES[0, :7]), "8 x 3"),
        (OnGpu(POSES[0], 1), "on GPU 1"),
        (OnGpu(np.asfortranarray(POSES[0])), "follow each other"),
        (OnGpu(POSES[0, ::-1]), "positive strides"),
        (POSES[0], "all arrays"),
    ):
        with pytest.raises(vbc.Error, match=cause):
            on_gpu.deform(pose)
    with pytest.raises(vbc.Error, match="gradients"):
        on_gpu.jacobians(OnGpu(POSES[0]))
    with pytest.raises(vbc.Error, match="host memory"):
        vbc.train(OnGpu(V), F)


def test_host_arrays_may_offer_dlpack_alone(model):
    class Bare:
        __dlpack__, __dlpack_device__ = POSES[0].__dlpack__, POSES[0].__dlpack_device__

    binding = model.bind(POINTS)
    assert (binding.deform(Bare()) == binding.deform(POSES[0])).all()
