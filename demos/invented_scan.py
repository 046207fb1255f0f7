"""A TIFF stack that stands for a segmented scan of a cathode, for the scan tutorial and the benchmarks."""

from pathlib import Path

import numpy as np
import tifffile
from scipy.ndimage import gaussian_filter


def write_scan(path: Path) -> None:
    """Smoothed noise, cut at two levels: particles, with binder on parts of their surface."""
    coarse, fine = (gaussian_filter(np.random.default_rng(seed).random((48,) * 3), 5 - seed) for seed in (1, 2))
    active = coarse > np.quantile(coarse, 0.5)
    binder = (coarse > np.quantile(coarse, 0.3)) & (fine > np.median(fine))
    tifffile.imwrite(path, np.select([active, binder], [85, 170]).astype(np.uint8))
