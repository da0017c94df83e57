"""The sections on materials, their places and their interfaces."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from pardist._case import values as v
from pardist._case.domain import Shape
from pardist._case.section import Misfit, Section, given

MAX_BANDS = 10_000
MAX_REGIONS = 100
BASE = "base"  # the name of the material that fills what no region takes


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
    frequency: v.Frequency | None = None
    """For diffuse mismatch frequency by frequency, which needs it of all bands on both sides."""
    spectrum: list[tuple[v.Frequency, v.Fraction]] | None = None
    """In place of `frequency`: pairs of a frequency and its share in the band's C v."""

    @model_validator(mode="after")
    def _one_kind_of_frequency(self) -> Self:
        self._at_most_one("frequency", "spectrum")
        if self.spectrum is not None and not sum(share for _, share in self.spectrum):
            raise Misfit(("spectrum",), "needs a share that is greater than 0")
        return self


RESISTIVE_KEYS = ("kn_resistive", "mfp_resistive", "tau_resistive")
NORMAL_KEYS = ("kn_normal", "mfp_normal", "tau_normal")
_Vector = Annotated[list[v.Position], Field(min_length=3, max_length=3)]


class Material(Section):
    """Gray, or `bands`, or a `file`, or a `conductivity`. A process that is not named is absent."""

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
    conductivity: (
        Annotated[list[v.Conductivity], Field(min_length=1, max_length=3), v.ONE_OR_MANY] | None
    ) = None
    """Of a material that obeys Fourier's law: one value, or three along x, y and z."""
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
        self._at_most_one(
            "file", "bands", *[k for k in gray if k != "heat_capacity"][:1], "conductivity"
        )
        if len(self.conductivity or []) == 2:
            raise Misfit(("conductivity",), "takes one value or three; write decimals with a point")
        for key in given(self, "temperature", "lattice", "phono3py_yaml"):
            if self.file is None:
                raise Misfit((key,), "applies only to a phono3py file; give material.file")
        if self.group_velocity == 0:
            raise Misfit(("group_velocity",), "must be greater than 0")
        return self


class Region(Shape):
    """The place of another material. It takes the cells whose centres it holds."""

    name: v.Name | None = None
    """By which interfaces know it. Default: `region1`, `region2` and so on."""
    material: Material
    """With the keys of the base's."""


class Interface(Section):
    """How phonons cross between two materials. With neither key, by diffuse mismatch."""

    between: Annotated[list[v.Name], Field(min_length=2, max_length=2)]
    """The names of two regions, or of one and `base`."""
    conductance: v.Conductance | None = None
    """As measured: the flux over the jump between the temperatures of the two bulks."""
    transmission: Annotated[list[v.Fraction], Field(min_length=1), v.ONE_OR_MANY] | None = None
    """The chance to cross from the first to the second. With one value per band, band n meets
    band n. The way back follows from detailed balance."""

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        self._at_most_one("conductance", "transmission")
        if self.transmission and not any(self.transmission):
            raise Misfit(("transmission",), "lets nothing across; make a gap with a hole instead")
        return self
