import numpy as np
import pytest
from naive.interpolation import zero_padded
from scipy import ndimage

from texsyn.methods.interpolation.enlarge import interpolate
from texsyn.methods.interpolation.harmonic import find_harmonic

ON_BINS = [
    ((64, 64), [(3, 5), (10, -20), (0, 1), (31, 7)]),
    ((64, 48), [(3, 5), (3, 6), (4, 5), (1, 0)]),
    ((45, 37), [(22, 18), (5, -3)]),
    ((32, 32), [(0, k) for k in range(1, 7)]),
    ((8, 9), [(1, 2), (3, 1)]),
]
BETWEEN_BINS = [
    ((64, 64), [(3.3, 5.5), (10.5, -20.2), (24.4, 7.7)]),
    ((64, 50), [(20.3, 12.5), (21.6, 13.2)]),
    ((64, 64), [(20.01, 12.02)]),
    ((64, 64), [(0, 30.5)]),
    ((16, 17), [(5.3, 3.5)]),
]


def peaks_of(image):
    return find_harmonic(image[None] / np.abs(image).max()).peaks


@pytest.mark.parametrize("factor", [2, 8])
@pytest.mark.parametrize(("shape", "cycles"), ON_BINS)
def test_sinusoids_on_bins_are_recovered_to_rounding(waves, method, shape, cycles, factor):
    true = waves(shape, cycles, factor)
    result = interpolate(true[::factor, ::factor], method=method, factor=factor, seed=1)
    np.testing.assert_allclose(result, true, rtol=0, atol=1e-9)


@pytest.mark.parametrize(("shape", "cycles"), BETWEEN_BINS)
def test_sinusoids_between_bins_leave_no_artefact(waves, method, shape, cycles):
    true = waves(shape, cycles)
    assert np.abs(interpolate(true[::2, ::2], method=method, seed=1) - true).max() < 0.01
    rounded = np.rint(true[::2, ::2]).astype(np.uint8)
    assert np.abs(interpolate(rounded, method=method, seed=1) - true).max() < 2


def test_on_bins_the_harmonic_part_is_the_papers_zero_padding(waves):
    cycles = [(3, 5), (16, 4), (0, 12), (16, 12), (7, -9)]
    image = waves((32, 24), cycles, 1) / 256 + np.random.default_rng(0).normal(0, 1e-3, (32, 24))
    mask = np.zeros(image.shape, bool)
    for down, right in [(0, 0), *cycles]:
        mask[down, right] = mask[-down, -right] = True
    fine = np.zeros((1, 64, 48))
    find_harmonic(image[None]).add_to(fine, (2, 2, False))
    np.testing.assert_allclose(fine[0], zero_padded(image, mask, 2), atol=1e-12)


def test_a_wave_is_found_under_noise_of_its_own_strength(waves):
    noise = np.random.default_rng(0).normal(0, 30, (96, 96))
    (peak,) = peaks_of(waves((96, 96), [(20.4, 31.7)], 1) + noise)
    np.testing.assert_allclose(np.abs(peak) * 96, (20.4, 31.7), atol=0.05)


@pytest.mark.parametrize(("blur", "most"), [(0, 1), (0.7, 1), (2, 9), ((12, 0), 9)])
def test_ten_fields_of_noise_or_streaks_have_hardly_a_peak(blur, most):
    noises = np.random.default_rng(1).normal(size=(10, 96, 128))
    assert sum(len(peaks_of(ndimage.gaussian_filter(noise, blur))) for noise in noises) <= most


def test_a_wave_too_weak_to_matter_is_not_fitted(waves):
    noise, wave = (
        np.random.default_rng(0).normal(size=(1200, 1200)),
        waves((1200, 1200), [(201, 307)], 1),
    )
    # Both stand far above the noise in the periodogram.
    assert [len(peaks_of(noise + size * (wave - 128) / 30)) for size in (0.022, 0.05)] == [0, 1]
