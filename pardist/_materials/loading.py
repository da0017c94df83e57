"""From the materials of a case to the media that the solver takes."""

from dataclasses import replace

import numpy as np

from pardist._case.material import MAX_BANDS, Band
from pardist._case.schema import Case, materials_of, refusal
from pardist._case.section import given
from pardist._errors import InputError
from pardist._materials.merging import group_by_free_path, merge_bands
from pardist._materials.modes import Modes, Request
from pardist._physics.bands import Bands
from pardist._physics.media import Medium, Spectrum

DEFAULT_MAX_BANDS = 16
_HDF5_MARK = b"\x89HDF\r\n\x1a\n"


def load_media(case: Case, warnings: list[str]) -> list[Medium]:
    """The base and then the regions. One that is only a conductivity has no speed yet."""
    paired = {n for i in case.interfaces if len(i.transmission or []) > 1 for n in i.between}
    return [
        _medium(name, Request(case, key, material), name in paired, warnings)
        for name, key, material in materials_of(case)
    ]


def _medium(name: str, request: Request, is_paired: bool, warnings: list[str]) -> Medium:
    """Bands that are paired across an interface are not merged unless that is asked for."""
    case, material = request.case, request.material
    if material.conductivity:
        solid = Bands(np.array([material.heat_capacity or 1.0]), *np.zeros((4, 1)))
        return Medium(name, solid, conductivities=np.resize(material.conductivity, 3))
    if material.file is not None:
        modes = _read_file(request, warnings)
    else:
        listed = material.bands or [_gray_band(request)]
        modes = Modes(Bands.from_case(listed), spectrum=Spectrum.from_case(listed))
    if not modes.bands.speed.any():
        raise refusal(case, request.key, "no band has a group velocity, so no heat can move")
    if modes.stated is not None:
        gaps = modes.stated.warnings(modes.bands, case.angles.space)
        warnings += [f"{material.file}: {text}" for text in gaps]
    if case.run.model == "rta":
        bands = replace(
            modes.bands, resistive_rate=modes.bands.rate, normal_rate=0 * modes.bands.rate
        )
        modes = replace(modes, bands=bands, alignment=None)
    most = material.max_bands or (
        DEFAULT_MAX_BANDS if material.file and not is_paired else MAX_BANDS
    )
    group = group_by_free_path(modes.bands, most)
    spectrum = modes.spectrum if case.regions else None
    if spectrum is not None and len(modes.bands) > most:
        spectrum = spectrum.merged(group, modes.bands.capacity * modes.bands.speed)
    stated = modes.stated.mean(case.angles.space) if modes.stated else None
    return Medium(name, merge_bands(modes.bands, group, modes.alignment), spectrum, stated)


def _gray_band(request: Request) -> Band:
    material, length = request.material, request.case.domain.length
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


def _read_file(request: Request, warnings: list[str]) -> Modes:
    path = request.locate(request.material.file)
    try:
        with path.open("rb") as file:
            is_hdf5 = file.read(len(_HDF5_MARK)) == _HDF5_MARK
    except OSError as error:
        raise request.refusal("file", f"cannot read {path}: {error.strerror}") from None
    if is_hdf5:
        from pardist._materials.phono3py import read_phono3py

        try:
            return read_phono3py(path, request, warnings)
        except (OSError, KeyError, ValueError, TypeError, IndexError) as error:
            if isinstance(error, InputError):
                raise
            message = f"{path} is damaged, or is not a phono3py kappa file ({error})"
            raise request.refusal("file", message) from None
    for key in given(request.material, "temperature", "lattice", "phono3py_yaml"):
        raise request.refusal(key, "applies only to a phono3py file, not to a table")
    from pardist._materials.band_table import read_band_table

    return read_band_table(path, warnings)
