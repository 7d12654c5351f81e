"""A strict stand-in for CuPy. It refuses host arrays, and runs the real CUDA source on the CPU through g++."""

import ctypes
import importlib.machinery
import operator
import re
import subprocess
from types import ModuleType, SimpleNamespace

import numpy as np
import scipy.fft

_PRELUDE = """
#include <math.h>
#include <string.h>
#define __global__
#define __device__
static int __float_as_int(float value) { int bits; memcpy(&bits, &value, 4); return bits; }
static void atomicMax(int* held, int value) { if (*held < value) *held = value; }
static struct { int x, y, z; } blockIdx, threadIdx, blockDim;
"""
_LAUNCHER = """
extern "C" void launch_{name}(const int* extent, {parameters}) {{
    blockDim = {{extent[3], extent[4], extent[5]}};
    for (blockIdx.z = 0; blockIdx.z < extent[2]; ++blockIdx.z)
    for (blockIdx.y = 0; blockIdx.y < extent[1]; ++blockIdx.y)
    for (blockIdx.x = 0; blockIdx.x < extent[0]; ++blockIdx.x)
    for (threadIdx.y = 0; threadIdx.y < extent[4]; ++threadIdx.y)
    for (threadIdx.x = 0; threadIdx.x < extent[3]; ++threadIdx.x) {name}({names});
}}
"""
_TYPES = {"float": (np.float32, ctypes.c_float), "int": (np.int32, ctypes.c_int)}


def _unwrap(value):
    if isinstance(value, np.ndarray):
        raise TypeError("A host array was mixed with device arrays.")
    if isinstance(value, tuple | list):
        return type(value)(map(_unwrap, value))
    return value.held if isinstance(value, DeviceArray) else value


def on_device(function):
    def call(*arguments, **keywords):
        result = function(*_unwrap(arguments), **{key: _unwrap(value) for key, value in keywords.items()})
        return DeviceArray(np.asarray(result)) if isinstance(result, np.ndarray | np.generic) else result

    return call


class DeviceArray:
    __array_ufunc__ = None

    def __init__(self, held):
        self.held = held

    def __array__(self, *_, **__):
        raise TypeError("A device array was used on the host.")

    def __getattr__(self, name):
        if name in ("shape", "dtype", "ndim", "size"):
            return getattr(self.held, name)
        if name in ("astype", "reshape", "view", "fill", "max", "sum"):
            return on_device(getattr(self.held, name))
        raise AttributeError(name)


for _name in "add sub mul truediv and gt ge eq getitem setitem imul iadd".split():  # noqa: SIM905
    setattr(DeviceArray, f"__{_name}__", on_device(getattr(operator, f"__{_name}__")))
for _name, _function in {"radd": operator.add, "rmul": operator.mul, "len": len, "int": int, "float": float}.items():
    setattr(DeviceArray, f"__{_name}__", on_device(_function))


class RawModule:
    def __init__(self, code, folder):
        self.signatures = dict(re.findall(r"__global__ void (\w+)\(([^)]*)\)", code))
        launchers = [
            _LAUNCHER.format(name=name, parameters=text, names=", ".join(re.findall(r"(\w+)\s*(?:,|$)", text)))
            for name, text in self.signatures.items()
        ]
        if not (library := folder / "kernels.so").exists():
            source = _PRELUDE + code + "".join(launchers)
            subprocess.run(
                ["g++", "-O2", "-shared", "-fPIC", "-xc++", "-", "-o", library], input=source, text=True, check=True
            )
        self.library = ctypes.CDLL(str(library))

    def get_function(self, name):
        def launch(blocks, threads, arguments):
            passed = []
            for (kind, pointer), value in zip(
                re.findall(r"(float|int)(\*?) ", self.signatures[name]), arguments, strict=True
            ):
                assert value.dtype == _TYPES[kind][0]
                assert isinstance(value, DeviceArray) == bool(pointer)
                assert not pointer or value.held.flags.c_contiguous
                passed.append(ctypes.c_void_p(value.held.ctypes.data) if pointer else _TYPES[kind][1](value))
            getattr(self.library, f"launch_{name}")((ctypes.c_int * 6)(*blocks, *threads), *passed)

        return launch


def _module(name, **members):
    module = ModuleType(name)
    module.__spec__ = importlib.machinery.ModuleSpec(name, None)
    vars(module).update(members)
    return module


def modules(folder):
    """What to put into `sys.modules`."""
    names = (
        "zeros",
        "ones",
        "empty",
        "empty_like",
        "full",
        "abs",
        "add",
        "maximum",
        "flatnonzero",
        "ascontiguousarray",
    )
    plans = []

    def planned(function):
        """As in CuPy, a transform leaves a plan in a cache that the memory pool does not empty."""

        def transform(values, *arguments, **keywords):
            plans.append((function.__name__, values.shape))
            return on_device(function)(values, *arguments, **keywords)

        return transform

    cupy = _module(
        "cupy",
        **{name: on_device(getattr(np, name)) for name in names},
        ndarray=DeviceArray,
        fft=SimpleNamespace(config=SimpleNamespace(get_plan_cache=lambda: plans)),
        asarray=lambda host: DeviceArray(np.array(host)),
        asnumpy=lambda array: array.held.copy(),
        RawModule=lambda code: RawModule(code, folder),
        get_default_memory_pool=lambda: SimpleNamespace(free_all_blocks=lambda: None),
        cuda=SimpleNamespace(runtime=SimpleNamespace(memGetInfo=lambda: (1 << 30, 1 << 31))),
    )
    fft = _module(
        "cupyx.scipy.fft",
        **{name: planned(getattr(scipy.fft, name)) for name in ("fft", "ifft", "rfft", "irfft", "rfft2")},
    )
    inner = _module("cupyx.scipy", fft=fft)
    return {"cupy": cupy, "cupyx": _module("cupyx", scipy=inner), "cupyx.scipy": inner, "cupyx.scipy.fft": fft}
