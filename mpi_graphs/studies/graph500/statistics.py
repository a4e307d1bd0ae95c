"""The statistics that Graph500 reports, under its names."""

import numpy as np

_QUARTILES = {"min": 0, "firstquartile": 0.25, "median": 0.5, "thirdquartile": 0.75, "max": 1}


def statistics(values: np.ndarray, name: str) -> dict[str, float]:
    return _quartiles(values, name) | {f"mean_{name}": float(values.mean()), f"stddev_{name}": _deviation(values)}


def rate_statistics(rates: np.ndarray, name: str) -> dict[str, float]:
    """Return the quartiles, the harmonic mean, and that mean's standard error (Norris 1940)."""
    mean = 1 / float((1 / rates).mean())
    error = _deviation(1 / rates) * mean**2 / max(len(rates) - 1, 1) ** 0.5
    return _quartiles(rates, name) | {f"harmonic_mean_{name}": mean, f"harmonic_stddev_{name}": error}


def _quartiles(values: np.ndarray, name: str) -> dict[str, float]:
    found = np.quantile(values, list(_QUARTILES.values()), method="hazen").tolist()
    return {f"{quartile}_{name}": value for quartile, value in zip(_QUARTILES, found, strict=True)}


def _deviation(values: np.ndarray) -> float:
    return float(values.std(ddof=1)) if len(values) > 1 else 0.0
