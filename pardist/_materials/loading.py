"""From the `material` section to bands."""

import numpy as np

from pardist._case.material import MAX_BANDS, Band
from pardist._case.schema import Case, origin_of, refusal
from pardist._case.section import given
from pardist._errors import InputError
from pardist._materials.merging import merge_bands
from pardist._materials.modes import Modes
from pardist._physics.bands import Bands

DEFAULT_MAX_BANDS = 16
_HDF5_MARK = b"\x89HDF\r\n\x1a\n"


def load_bands(case: Case, warnings: list[str]) -> tuple[Bands, float | None]:
    """The bands, and any conductivity that their file states."""
    material, space = case.material, case.angles.space
    if material.file is not None:
        modes, most = _read_file(case, warnings), DEFAULT_MAX_BANDS
    else:
        modes, most = Modes(Bands.from_case(material.bands or [_gray_band(case)])), MAX_BANDS
    bands = merge_bands(modes.bands, material.max_bands or most, modes.alignment)
    if not bands.speed.any():
        raise refusal(case, ("material",), "no band has a group velocity, so no heat can move")
    if modes.stated is None:
        return bands, None
    warnings += [f"{material.file}: {text}" for text in modes.stated.warnings(modes.bands, space)]
    return bands, modes.stated.mean(space)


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


def _read_file(case: Case, warnings: list[str]) -> Modes:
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

    return Modes(read_band_table(path, warnings))
