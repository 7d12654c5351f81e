"""The weighted sum by FFT, written once for NumPy with SciPy and for CuPy."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from riskterrain.engine.device import Device
from riskterrain.engine.kernels import Kernel, Stack
from riskterrain.grid import Array
from riskterrain.parallel import each

# A frequency at which a kernel's spectrum is under this share of its peak is dropped.
_DEAD = {np.float32: 2e-7, np.float64: 1e-13}


class Convolver:
    """Sums over exposure grids of one shape. Their spectra are computed once and serve every layer."""

    def __init__(self, exposures: Mapping[str, Any], device: Device, precise: bool) -> None:
        import scipy.fft

        self.device = device
        self.real = np.float64 if precise else np.float32
        self.complex = np.complex128 if precise else np.complex64
        # The halo takes what wraps around, so no further padding is needed.
        self.shape = shape = next(iter(exposures.values())).shape
        self.size = tuple(scipy.fft.next_fast_len(length, real=True) for length in shape)
        self.spectra = {
            target: device.xp.ascontiguousarray(device.fft.rfft2(values.astype(self.real), self.size))
            for target, values in exposures.items()
        }

    def _axis_spectrum(self, kernel: Kernel, length: int) -> Array:
        key = "spectrum", length, self.real
        if (spectrum := kernel.prepared.get(key)) is None:
            wrapped = np.roll(np.pad(kernel.weights, (0, length - len(kernel.weights))), -kernel.radius)
            spectrum = kernel.prepared[key] = np.asarray(np.fft.fft(wrapped).real, self.real)
        return np.asarray(spectrum)

    def _factors(self, kernel: Kernel) -> tuple[Any, ...]:
        """Arrays whose product is the kernel's spectrum, cut after its last live column.

        A real spectrum has each column twice: scaling real and imaginary parts is faster than a complex product.
        """
        xp, fft, (rows, cols) = self.device.xp, self.device.fft, self.size
        if kernel.separable:
            across = self._axis_spectrum(kernel, cols)[: cols // 2 + 1]
            live = np.flatnonzero(np.abs(across) > _DEAD[self.real])[-1] + 1
            return xp.asarray(self._axis_spectrum(kernel, rows)[:, None]), xp.asarray(across[:live].repeat(2))
        # Mirrored, because the kernel is indexed from the aircraft to the ground.
        mirrored = np.pad(kernel.weights[::-1, ::-1], ((0, 0), (0, cols - len(kernel.weights))))
        across = fft.rfft(xp.asarray(np.roll(mirrored, -kernel.radius, 1).astype(self.real)), axis=1)
        live = int(xp.flatnonzero(xp.abs(across).sum(axis=0) > 2 * _DEAD[self.real])[-1]) + 1
        wrapped = xp.zeros((rows, live), self.complex)
        wrapped[: kernel.radius + 1] = across[kernel.radius :, :live]
        wrapped[rows - kernel.radius :] = across[: kernel.radius, :live]
        return (fft.fft(wrapped, axis=0),)

    def _product(self, stacks: Mapping[str, Stack], layer: int, rate: float) -> Any:
        """The spectrum of one layer of the field."""
        by_kernel: dict[Kernel, list[str]] = {}
        for target in self.spectra:
            by_kernel.setdefault(stacks[target].kernels[layer], []).append(target)
        terms = []
        for kernel, targets in by_kernel.items():
            *others, last = self._factors(kernel)
            term = None
            for target in targets:
                spectrum = self.spectra[target].view(last.dtype)[:, : last.shape[-1]]
                part = spectrum * (last * (float(stacks[target].scales[layer]) * rate))
                term = part if term is None else self.device.xp.add(term, part, out=term)
            assert term is not None
            for factor in others:
                term *= factor
            terms.append(term.view(self.complex))
        total, *narrower = sorted(terms, key=lambda term: -term.shape[1])
        for term in narrower:
            total[:, : term.shape[1]] += term
        return total

    def _spectra(self, stacks: Mapping[str, Stack], layers: Sequence[int], rate: float) -> Any:
        products = [self._product(stacks, layer, rate) for layer in layers]
        if len(products) == 1:
            return products[0][None]
        live = max(product.shape[1] for product in products)
        spectra = self.device.xp.zeros((len(products), self.size[0], live), self.complex)
        for index, product in enumerate(products):
            spectra[index, :, : product.shape[1]] = product
        return spectra

    def __call__(self, stacks: Mapping[str, Stack], layers: Sequence[int], rate: float, out: Any) -> None:
        """Write the field of each layer, times `rate`, into `out`."""
        xp, fft, step = self.device.xp, self.device.fft, self.device.batch
        (height, width), halo = out.shape[1:], (self.shape[0] - out.shape[1]) // 2

        def work(firsts: range) -> None:
            padded, used = xp.zeros((step, height, self.size[1] // 2 + 1), self.complex), 0
            for first in firsts:
                columns = fft.ifft(self._spectra(stacks, layers[first : first + step], rate), axis=1, overwrite_x=True)
                count, _, live = columns.shape
                padded[:count, :, :live] = columns[:, halo : halo + height]
                padded[:, :, live:used], used = 0, live
                field = fft.irfft(padded[:count], self.size[1], axis=2)[:, :, halo : halo + width]
                xp.abs(field, out=out[first : first + step])  # round-off goes negative

        threads = min(self.device.threads, len(layers))
        each(work, [range(thread * step, len(layers), threads * step) for thread in range(threads)], threads)
