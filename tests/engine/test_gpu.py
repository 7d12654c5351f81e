"""The GPU path, as far as it can be proved without a GPU; and on one, where there is one."""

import shutil
import sys
from dataclasses import replace

import numpy as np
import pytest

from riskterrain import RiskTerrainError, Scenario, risk_field
from riskterrain.engine import bounded, gpu, threshold
from riskterrain.engine.choice import choose_device, probe_gpu, tile_side, with_fallback
from riskterrain.engine.cube import build_cube
from riskterrain.engine.device import cpu
from riskterrain.engine.reducer import Exposure, Reducer
from tests.engine import stand_in
from tests.engine.brute import random_density, reduce_offsets
from tests.maps import TOWN, street


@pytest.fixture(autouse=True)
def _probe_anew():
    probe_gpu.cache_clear()
    yield
    probe_gpu.cache_clear()


@pytest.fixture
def cupy(monkeypatch, tmp_path_factory):
    if not shutil.which("g++"):
        pytest.skip("the stand-in needs g++")
    for name, module in stand_in.modules(tmp_path_factory.getbasetemp()).items():
        monkeypatch.setitem(sys.modules, name, module)
    return sys.modules["cupy"]


@pytest.fixture(params=["stand-in", pytest.param("real", marks=pytest.mark.gpu)])
def device(request):
    if request.param == "stand-in":
        request.getfixturevalue("cupy")
    elif not probe_gpu()[0] and "differ" not in probe_gpu()[1]:
        pytest.skip(probe_gpu()[1])
    return choose_device("gpu")[0]


def test_the_cuda_source_compiles_to_ptx():
    nvrtc = pytest.importorskip("cuda.bindings.nvrtc")
    _, program = nvrtc.nvrtcCreateProgram(gpu.cuda_source().encode(), b"maximum.cu", 0, [], [])
    assert nvrtc.nvrtcCompileProgram(program, 1, [b"--gpu-architecture=compute_75"])[0] == 0
    ptx = b" " * nvrtc.nvrtcGetPTXSize(program)[1]
    nvrtc.nvrtcGetPTX(program, ptx)
    names = (b"along_columns", b"along_rows", b"any_kernel", b"stamp_sources", b"cross_maximum", b"cross_sum")
    assert all(b".entry " + name in ptx for name in names)


def test_the_stand_in_refuses_host_arrays(cupy):
    for mix in (lambda: cupy.ones(2) * np.ones(2), lambda: np.ones(2) + cupy.ones(2), lambda: np.asarray(cupy.ones(2))):
        with pytest.raises(TypeError):
            mix()


@pytest.mark.parametrize("settings", [{}, {"impact": "rayleigh"}, {"wind": "6,300"}])
def test_both_reductions_and_the_threshold(device, settings, monkeypatch):
    cube, shape = build_cube(Scenario(ceiling=26, cell=4, **settings)), (21, 45)
    people, cars = (random_density(seed, tuple(np.add(shape, 2 * cube.halo)), 0.03) for seed in (1, 2))
    exposure = Exposure({"pedestrians": people, "vehicles": cars}, [{"pedestrians": people}, {"pedestrians": cars}])
    tile = Reducer(exposure, shape, cube, device)
    for measure, combine, second in (("individual", np.maximum, "vehicles"), ("collective", np.add, "pedestrians")):
        field = device.to_host(tile.field(measure, range(13), 1.0))
        for layer in (1, 12):
            stacks = (cube.stacks[measure][target] for target in ("pedestrians", second))
            parts = [
                stack.scales[layer] * reduce_offsets(values, stack.kernels[layer].square, cube.halo, combine)
                for stack, values in zip(stacks, (people, cars), strict=True)
            ]
            np.testing.assert_allclose(field[layer], np.maximum(*parts), rtol=1e-4, atol=1e-5 * np.max(parts))
        level, host = float(np.median(field[6])), Reducer(exposure, shape, cube, cpu())
        got, expected = (threshold.clearance(each, measure, 1.0, 1.1 * level) for each in (tile, host))
        np.testing.assert_allclose(got, expected, atol=0.05)
        np.testing.assert_array_equal(*(threshold.floor(each, measure, 1.1 * level) for each in (tile, host)))
        level = float(host.bound(measure).max()) / 30  # for a far lower one, a sum takes the plain way in float64
        expected = threshold.clearance(host, measure, 1.0, level)
        assert len(np.unique(expected)) > 20
        with monkeypatch.context() as patch:
            patch.delattr(threshold, "clearance")  # so that the quick way cannot hand over to the plain one
            np.testing.assert_allclose(bounded.clearance(tile, measure, level), expected, atol=0.05)


@pytest.mark.long
@pytest.mark.parametrize("settings", [{}, {"aircraft": "multirotor-4kg"}, {"cell": 4}])
def test_envelopes_slopes_and_walls_join_the_fields_of_the_device(device, hilly, settings):
    airspace = hilly._airspace.cropped(TOWN.box(80, 90, 130, 210)).coarsened(settings.get("cell", 2) // 2)
    airspace = airspace.under(ceiling=20, legal_ceiling=20, aircraft=settings.get("aircraft"))
    for measure in ("individual", "collective"):
        got, expected = (
            replace(airspace, device=name).fields().field(measure, airspace.scenario) for name in ("gpu", "cpu")
        )
        np.testing.assert_allclose(got, expected, rtol=1e-4, atol=1e-5 * expected.max())


def test_a_whole_terrain(device, made):
    terrain = made(street(), (0, 60, 80, 140), ceiling=50, hour=22)
    assert terrain._airspace.store.header["summary"]["device"] == "gpu"
    assert float(terrain.clearance().max()) == pytest.approx(39.3, abs=0.2)


def test_the_tile_follows_the_free_memory(cupy):
    device = choose_device("gpu")[0]
    roomy = tile_side(device, 80)
    cupy.cuda.runtime.memGetInfo = lambda: (200 << 20, 1 << 31)
    assert tile_side(device, 80) < roomy


def test_out_of_memory_falls_back(cupy, caplog):
    def full(*_):
        raise MemoryError

    choose_device("gpu")
    cupy.empty = full
    assert risk_field([[0.15]], scenario=Scenario(ceiling=10)).individual[-1, 0, 0] == pytest.approx(
        1.3706e-6, rel=1e-4
    )
    assert "ran out of memory" in caplog.text


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (RuntimeError("CUDA_ERROR_OUT_OF_MEMORY: out of memory"), "ran out of memory"),
        (RuntimeError("cudaErrorMemoryAllocation: out of memory"), "ran out of memory"),
        (RuntimeError("CUFFT_ALLOC_FAILED"), "ran out of memory"),
        (RuntimeError("CUFFT_INTERNAL_ERROR"), "CUFFT_INTERNAL_ERROR"),
        (RuntimeError("CUFFT_EXEC_FAILED"), "CUFFT_EXEC_FAILED"),
        (RuntimeError("cudaErrorLaunchTimeout: the launch timed out and was terminated"), "cudaErrorLaunchTimeout"),
        (Exception("nvrtc: error: failed to open libnvrtc-builtins.so"), "nvrtc"),
    ],
)
def test_any_error_of_the_gpu_falls_back_even_if_it_lasts(cupy, caplog, error, words):
    def fail(*_):
        raise error

    choose_device("gpu")
    cupy.empty = cupy.cuda.runtime.memGetInfo = cupy.fft.config.get_plan_cache = fail
    found = risk_field([[0.15]], scenario=Scenario(ceiling=10)).individual[-1, 0, 0]
    assert found == pytest.approx(1.3706e-6, rel=1e-4)
    assert words in caplog.text


def test_a_fault_of_our_own_is_not_blamed_on_the_gpu(cupy, caplog):
    with pytest.raises(ZeroDivisionError):
        with_fallback(lambda device: 1 / 0, choose_device("gpu")[0])
    assert not caplog.text


def test_fft_plans_are_freed(cupy):
    device, plans = choose_device("gpu")[0], cupy.fft.config.get_plan_cache()
    assert plans
    tile_side(device, 80)
    assert not plans
    assert with_fallback(lambda device: device.fft.rfft(cupy.ones(8)).shape, device) == ((5,), "gpu")
    assert not plans


def test_a_gpu_with_wrong_results_is_dropped_loudly(cupy, caplog):
    cupy.asnumpy = lambda array: 0.99 * array.held
    assert choose_device("auto")[0].name == "cpu"
    assert "differ" in caplog.text


def test_a_missing_driver_is_named(cupy):
    def no_driver(*_):
        raise RuntimeError("cudaErrorInsufficientDriver")

    cupy.empty = no_driver
    device, reason = choose_device("auto")
    assert (device.name, "cudaErrorInsufficientDriver" in reason) == ("cpu", True)
    with pytest.raises(RiskTerrainError, match=r"No usable GPU.*--device cpu"):
        choose_device("gpu")
