"""From the `material` section to bands."""

import numpy as np

from pardist._case.schema import Case, origin_of, refusal
from pardist._case.sections import Band, given
from pardist._errors import InputError
from pardist._materials.merging import merge_bands
from pardist._physics.bands import Bands

DEFAULT_MAX_BANDS = 16
_HDF5_MARK = b"\x89HDF\r\n\x1a\n"


def load_bands(case: Case, warnings: list[str]) -> Bands:
    material = case.material
    if material.file is not None:
        bands = merge_bands(_read_file(case, warnings), material.max_bands or DEFAULT_MAX_BANDS)
    else:
        bands = Bands.from_case(material.bands or [_gray_band(case)])
        bands = merge_bands(bands, material.max_bands or len(bands))
    if not bands.speed.any():
        raise refusal(case, ("material",), "no band has a group velocity, so no heat can move")
    return bands


def _gray_band(case: Case) -> Band:
    material, length = case.material, case.domain.length
    speed = material.group_velocity or 1.0

    def lifetime(knudsen: float | None, free_path: float | None, tau: float | None) -> float:
        return tau or (free_path or (knudsen or np.inf) * length) / speed

    return Band(
        heat_capacity=material.heat_capacity or 1.0,
        group_velocity=speed,
        tau_resistive=lifetime(
            material.kn_resistive, material.mfp_resistive, material.tau_resistive
        ),
        tau_normal=lifetime(material.kn_normal, material.mfp_normal, material.tau_normal),
    )


def _read_file(case: Case, warnings: list[str]) -> Bands:
    material = case.material
    path = origin_of(case).locate(str(material.file))
    try:
        with path.open("rb") as file:
            is_hdf5 = file.read(len(_HDF5_MARK)) == _HDF5_MARK
    except OSError as error:
        raise refusal(case, ("material", "file"), f"cannot read {path}: {error.strerror}") from None
    if is_hdf5:
        from pardist._materials.phono3py import read_phono3py

        try:
            return read_phono3py(path, case, warnings)
        except (OSError, KeyError, ValueError, TypeError, IndexError) as error:
            if isinstance(error, InputError):
                raise
            message = f"{path} is damaged, or is not a phono3py kappa file ({error})"
            raise refusal(case, ("material", "file"), message) from None
    for key in given(material, "temperature", "lattice", "phono3py_yaml"):
        raise refusal(case, ("material", key), "applies only to a phono3py file, not to a table")
    from pardist._materials.band_table import read_band_table

    return read_band_table(path, warnings)
