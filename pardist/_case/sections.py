"""The sections of a case. Each key is declared once, with its default and its help."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from pardist._case import values as v
from pardist._case.expressions import Expression
from pardist._case.formula import AXES
from pardist._case.text import suggest
from pardist._errors import Key

SIDES = tuple(f"{axis}_{end}" for axis in AXES for end in ("min", "max"))
MAX_BANDS = 10_000
MAX_FRAMES = 100_000
MAX_PROBES = 1000
REVISION = 2


class Misfit(ValueError):
    """A fault found by a section's own checks, at a key below that section."""

    def __init__(self, key: Key, message: str) -> None:
        super().__init__(message)
        self.key = key


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, arbitrary_types_allowed=True, use_attribute_docstrings=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        known = {}
        for written, value in data.items():
            key = str(written).strip().lower()
            if key in known:
                raise Misfit((key,), "is given twice")
            if key not in cls.model_fields:
                remedy = suggest(key, cls.model_fields)
                if key[:1].isdigit() and _is_blank(value):
                    remedy = "write decimals with a point, not a comma"
                elif ":" in key:
                    remedy = "put a space after the colon"
                raise Misfit((key,), f"unknown key; {remedy}")
            known[key] = value
        for key, value in known.items():
            field = cls.model_fields[key]
            # A section may be left blank. Elsewhere a blank is more likely a slip than a wish.
            is_unset = value is None and field.default is not None
            if field.default_factory is None and (is_unset or _is_blank(value)):
                raise Misfit((key,), "has no value; give one or remove the key")
        return {
            k: value for k, value in known.items() if value is not None and not _is_blank(value)
        }

    def _at_most_one(self, *keys: str) -> None:
        if len(named := given(self, *keys)) > 1:
            raise Misfit((named[1],), f"conflicts with {named[0]}; give only one of them")

    def expressions(self) -> Iterator[tuple[Key, Expression]]:
        """Every value in or below this section that may vary, with its key."""

        def walk(key: Key, value: Any) -> Iterator[tuple[Key, Expression]]:
            if isinstance(value, Expression):
                yield key, value
            elif isinstance(value, Section | list):
                for name, item in enumerate(value) if isinstance(value, list) else value:
                    yield from walk((*key, name), item)

        return walk((), self)


def given(section: Section, *keys: str) -> list[str]:
    return [key for key in keys if getattr(section, key) is not None]


def _is_blank(value: Any) -> bool:
    return isinstance(value, str) and not value.strip()


class Hole(Section):
    """A region cut out of the box. Its walls are adiabatic."""

    where: v.Place
    """True at the centre of every cell that is cut out."""
    specularity: v.Fraction = 0.0
    """From 0 (diffuse) to 1 (mirror)."""


class Domain(Section):
    """The box, which starts at the origin, and its uniform grid."""

    size: Annotated[list[v.Length], Field(min_length=1, max_length=3), v.ONE_OR_MANY]
    """One to three lengths, x first."""
    cells: Annotated[list[v.Count], v.ONE_OR_MANY]
    """The number of cells along each axis."""
    reference_length: v.Length | None = None
    """The length in the Knudsen numbers. Default: the first size."""
    holes: Annotated[list[Hole], v.ONE_OR_MANY] = Field(default_factory=list)
    """Regions to cut out. Where two overlap, the later one wins."""

    @model_validator(mode="after")
    def _one_count_per_length(self) -> Self:
        if len(self.cells) != len(self.size):
            raise Misfit(
                ("cells",),
                f"has {len(self.cells)} value(s) but size has {len(self.size)}; "
                "give one of each per axis, and write decimals with a point",
            )
        return self

    @property
    def length(self) -> float:
        return self.reference_length or self.size[0]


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


class Angles(Section):
    """The discrete directions."""

    polar: Annotated[v.Count, Field(le=1024)] = 24
    """Nodes in cos(theta), with theta measured from x. Even."""
    azimuthal: Annotated[v.Count, Field(le=4096)] = 24
    """Nodes around the full circle. A multiple of 4. Unused on a sphere in 1D."""
    rule: Annotated[Literal["half-range", "gauss-legendre"], v.ANY_CASE] = "half-range"
    """Gauss-Legendre on each octant, or on the whole range as in the paper."""
    space: Annotated[Literal["sphere", "circle"], v.ANY_CASE] = "sphere"
    """`circle` is for 2D crystals, and uses `azimuthal` alone."""


_KEYS_OF_TYPE = {
    "isothermal": "temperature",
    "heat_flux": "flux",
    "adiabatic": "specularity",
    "periodic": "temperature_gradient",
}


class Condition(Section):
    """What holds on a side, or on a patch of it. A bare word stands for its `type`."""

    type: Annotated[Literal["isothermal", "heat_flux", "adiabatic", "periodic"], v.ANY_CASE]
    """The kind of side."""
    name: v.Name | None = None
    """Under which its heat flow is given. Default: `y_max`, or `y_max.0`, `y_max.1` in a list."""
    temperature: v.Temperature | None = None
    """Of an `isothermal` wall."""
    flux: v.HeatFlux | None = None
    """Through a `heat_flux` wall, positive into the domain. The wall reflects diffusely."""
    specularity: v.Fraction | None = None
    """Of an `adiabatic` wall, from 0 (diffuse) to 1 (mirror). Default: 0."""
    temperature_gradient: v.Gradient | None = None
    """Imposed across `periodic` sides. Default: 0."""
    where: v.Place | None = None
    """The patch on which it holds. Every condition of a side but the first has one."""

    @model_validator(mode="before")
    @classmethod
    def _bare_type(cls, data: Any) -> Any:
        return {"type": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _keys_fit_type(self) -> Self:
        own = _KEYS_OF_TYPE[self.type]
        for key in given(self, *_KEYS_OF_TYPE.values()):
            if key != own:
                raise Misfit((key,), f"does not apply to type {self.type}, which takes {own}")
        if self.type in ("isothermal", "heat_flux") and not given(self, own):
            raise Misfit((own,), f"is required for type {self.type}")
        return self


Side = Annotated[list[Condition], Field(min_length=1), v.ONE_OR_MANY]


class Boundaries(Section):
    """A condition, or a list of them, for every side. In a list, later ones win."""

    x: Side | None = None
    """Both ends of x."""
    y: Side | None = None
    """Both ends of y."""
    z: Side | None = None
    """Both ends of z."""
    x_min: Side | None = None
    """The side x = 0."""
    x_max: Side | None = None
    """The far side in x."""
    y_min: Side | None = None
    """The side y = 0."""
    y_max: Side | None = None
    """The far side in y."""
    z_min: Side | None = None
    """The side z = 0."""
    z_max: Side | None = None
    """The far side in z."""

    @model_validator(mode="after")
    def _patches_have_places(self) -> Self:
        for side in SIDES:
            self._at_most_one(side[0], side)
        for key in given(self, *AXES, *SIDES):
            conditions = getattr(self, key)
            for index, condition in enumerate(conditions):
                if condition.type == "periodic" and len(conditions) > 1:
                    raise Misfit((key, index), "a periodic side cannot have patches")
                if index == 0 and condition.where is not None:
                    raise Misfit(
                        (key, 0, "where"),
                        "the first condition covers the whole side; list the patches after it",
                    )
                if index > 0 and condition.where is None:
                    raise Misfit((key, index), "needs a 'where', as it is not the side's first")
        names = Counter(c.name for key in given(self, *AXES, *SIDES) for c in getattr(self, key))
        names.update(
            n for s in SIDES for c, n in zip(self.of(s), self.names(s), strict=True) if not c.name
        )
        for key in given(self, *AXES, *SIDES):
            for index, condition in enumerate(getattr(self, key)):
                if condition.name and names[condition.name] > 1:
                    raise Misfit((key, index, "name"), "is that of another condition too")
        return self

    def names(self, side: str) -> list[str]:
        """Of a side's conditions. A name that is given for an axis stands for both its ends."""
        conditions = self.of(side)
        is_list = len(conditions) > 1
        return [c.name or side + f".{index}" * is_list for index, c in enumerate(conditions)]

    def key_of(self, side: str) -> str:
        """The key under which a side was given: its own, or that of its axis."""
        return side if getattr(self, side) else side[0]

    def of(self, side: str) -> list[Condition]:
        return getattr(self, self.key_of(side)) or []


class Initial(Section):
    """The starting state, which is in local equilibrium."""

    temperature: v.Temperature | None = None
    """Default: the mean of the isothermal walls, or else 300 K. An imposed gradient is added
    to it, centred on the box."""


class Scheme(Section):
    """The discretisation."""

    reconstruction: Annotated[Literal["third-order", "upwind", "central"], v.ANY_CASE] = (
        "third-order"
    )
    """Of the face values. `upwind` is the paper's."""
    cfl: v.Ratio | None = None
    """The time step, in crossings of the smallest cell side at the highest speed."""
    time_step: v.Period | None = None
    """The time step itself. Default: one that is stable at every Knudsen number."""
    revision: Annotated[v.Count, Field(le=REVISION)] = REVISION
    """Of the scheme's details. Files of format 1 have 1, which takes drives at the centres of cells
    and steps, and extrapolates probes to walls."""

    @model_validator(mode="after")
    def _one_step(self) -> Self:
        self._at_most_one("cfl", "time_step")
        return self


class Run(Section):
    """What to solve for, and when to stop."""

    mode: Annotated[Literal["steady", "transient"], v.ANY_CASE]
    """A transient needs `end_time`."""
    end_time: v.Period | None = None
    """Where a transient ends."""
    method: Annotated[Literal["krylov", "march"], v.ANY_CASE] | None = None
    """How to reach a steady state. Default: `krylov`, unless `criterion` needs `march`."""
    criterion: Annotated[Literal["residual", "temperature", "heat_flux"], v.ANY_CASE] = "residual"
    """`residual` estimates the relative error. The other two are the paper's changes per step,
    eps_1 and eps_2, and need `march`."""
    tolerance: v.Ratio = 1e-8
    """A steady run ends when the criterion falls below it."""
    max_steps: v.Count | None = None
    """The most time steps or operator calls. Default: 1000000 for a steady run."""
    wall_time: v.Duration | None = None
    """Write a checkpoint and stop after this long: `2 h`, or as for Slurm `02:00:00` or `1-12`."""

    @model_validator(mode="after")
    def _keys_fit_mode(self) -> Self:
        if self.mode == "transient" and self.end_time is None:
            raise Misfit(("end_time",), "is required for a transient run")
        if self.mode == "steady" and self.method == "krylov" and self.criterion != "residual":
            raise Misfit(("criterion",), f"{self.criterion} needs 'method: march'")
        return self

    @property
    def most_steps(self) -> int:
        return self.max_steps or (1_000_000 if self.mode == "steady" else 2**62)

    @property
    def solver(self) -> str:
        if self.mode == "transient":
            return "transient"
        return self.method or ("krylov" if self.criterion == "residual" else "march")


class Output(Section):
    """The result file. The first and the last frame of a transient are always written."""

    file: v.FileName | None = None
    """Default: the case file's stem + `.h5`, in the current folder."""
    interval: v.Period | None = None
    """The time between frames."""
    times: Annotated[list[v.Instant], Field(max_length=MAX_FRAMES), v.ONE_OR_MANY] | None = None
    """The times of the frames."""
    probes: dict[v.Name, Annotated[list[v.Position], v.ONE_OR_MANY]] = Field(
        default_factory=dict, max_length=MAX_PROBES
    )
    """Named points at which the temperature is followed."""
    probe_every: v.Count = 1
    """The number of steps between the probes' samples."""

    @model_validator(mode="after")
    def _one_schedule(self) -> Self:
        self._at_most_one("interval", "times")
        return self


class Checkpoint(Section):
    """The file from which `--resume` goes on."""

    interval: v.Duration = 900.0
    """Wall-clock time between checkpoints."""
    keep: bool = False
    """Leave a checkpoint at the end too, so that the run can be extended."""


class Parallel(Section):
    """How the work is shared between ranks."""

    decomposition: Annotated[Literal["auto", "space", "angle"], v.ANY_CASE] = "auto"
    """`auto` takes the layout that the cost model finds fastest."""
    blocks: Annotated[list[v.Count], v.ONE_OR_MANY] | None = None
    """The number of blocks along each axis."""
    angle_groups: v.Count | None = None
    """The number of ranks that share the directions of a block."""
