"""The sections on materials, their places and their interfaces."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from pardist._case import values as v
from pardist._case.section import Misfit, Section, given

MAX_BANDS = 10_000


class Band(Section):
    """Phonons of one speed and one pair of lifetimes."""

    heat_capacity: v.HeatCapacity
    """Per volume."""
    group_velocity: v.Speed
    """The speed at which the band carries energy."""
    tau_resistive: v.Lifetime | None = None
    """Default: no resistive scattering."""
    tau_normal: v.Lifetime | None = None
    """Default: no normal scattering."""
    phase_velocity: v.PhaseSpeed | None = None
    """Frequency over wave number, which sets the band's momentum; negative if that points against
    its flight. Default: the group velocity."""


RESISTIVE_KEYS = ("kn_resistive", "mfp_resistive", "tau_resistive")
NORMAL_KEYS = ("kn_normal", "mfp_normal", "tau_normal")
_Vector = Annotated[list[v.Position], Field(min_length=3, max_length=3)]


class Material(Section):
    """A gray material, or `bands`, or a `file`. A process that is not named is absent."""

    heat_capacity: v.HeatCapacity | None = None
    """Per volume. Default: 1."""
    group_velocity: v.Speed | None = None
    """Default: 1."""
    kn_resistive: v.Knudsen | None = None
    """Resistive mean free path over `domain.reference_length`."""
    mfp_resistive: v.FreePath | None = None
    """Resistive mean free path."""
    tau_resistive: v.Lifetime | None = None
    """Resistive relaxation time."""
    kn_normal: v.Knudsen | None = None
    """Normal mean free path over `domain.reference_length`."""
    mfp_normal: v.FreePath | None = None
    """Normal mean free path."""
    tau_normal: v.Lifetime | None = None
    """Normal relaxation time."""
    bands: Annotated[list[Band], Field(min_length=1, max_length=MAX_BANDS)] | None = None
    """Many bands, listed here."""
    file: v.FileName | None = None
    """A band table or a phono3py `kappa-*.hdf5`, relative to the case file."""
    temperature: v.Kelvin | None = None
    """Which temperature of a phono3py file to use. Default: its only one, or else 300 K."""
    max_bands: v.Count | None = None
    """Merge the modes into at most this many bands. Default: 16 for a file."""
    lattice: Annotated[list[_Vector], Field(min_length=3, max_length=3)] | None = None
    """The three vectors of the primitive cell, which make phono3py's `gamma_N` usable."""
    phono3py_yaml: v.FileName | None = None
    """A `phono3py.yaml` to take the lattice from."""

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        for alternatives in (RESISTIVE_KEYS, NORMAL_KEYS, ("lattice", "phono3py_yaml")):
            self._at_most_one(*alternatives)
        gray = given(self, "heat_capacity", "group_velocity", *RESISTIVE_KEYS, *NORMAL_KEYS)
        self._at_most_one("file", "bands", *gray[:1])
        for key in given(self, "temperature", "lattice", "phono3py_yaml"):
            if self.file is None:
                raise Misfit((key,), "applies only to a phono3py file; give material.file")
        if self.group_velocity == 0:
            raise Misfit(("group_velocity",), "must be greater than 0")
        return self
