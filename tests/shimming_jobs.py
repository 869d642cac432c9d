"""Job files and maps for the tests of `poleshim correct`."""

import numpy as np
import tomli_w

MODEL = {"half_gap": 50, "mu_r": 3.5, "polarisation_T": 2.1}


def write_map(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), "%.12g", ",", header=header, comments="")
    return path.name


def write_job(folder, **keys):
    path = folder / "job.toml"
    path.write_text(tomli_w.dumps({"format": 1, "length_unit": "mm", "map": "map.csv", **keys}))
    return path


def dipole_sum(inner, outer, angles, x, y, images=60):
    """Tesla for a millimetre of a sector of `MODEL`, from the papers' formula alone."""
    nodes, shares = np.polynomial.legendre.leggauss(24)
    r, t = (a + (b - a) * (nodes + 1) / 2 for a, b in ((inner, outer), angles))
    areas = np.outer(shares * r, shares).ravel() * (outer - inner) * (angles[1] - angles[0]) / 4
    sources = np.outer(r, np.exp(1j * t)).ravel()
    square = np.abs(np.subtract.outer(x + 1j * y, sources)) ** 2
    kernel = sum(
        (2.5 / 4.5) ** n * (2 * h**2 - square) / (square + h**2) ** 2.5
        for n, h in enumerate(50.0 * (2 * np.arange(min(images, 30)) + 1))
    )
    return 2.1 / (2 * np.pi) * 7 / 4.5 * kernel @ areas
