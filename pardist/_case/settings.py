"""The sections on how a case is solved and what is written."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from pardist._case import values as v
from pardist._case.section import Section, SectionError

MAX_FRAMES = 100_000
MAX_PROBES = 1000
REVISION = 2
LEAST_GRAZING = 1e-9  # the least cosine that directions resolve
GIVEN_ANGLES = {"polar", "azimuthal", "rule"}
# The defaults, which lie well below the error of a usual grid.
_TOLERANCES = {"implicit": 1e-3, "cyclic": 1e-3, "harmonic": 1e-6}
_FOR_LOCAL_PROPERTIES = {
    "explicit": "cannot take explicit steps; use 'method: implicit'",
    "march": "cannot be marched; use 'method: krylov' and 'criterion: residual'",
    "tensor": "has no periodic solution, and so no tensor; set material.temperature instead",
    "harmonic": "has no harmonic response; set material.temperature for a small wave, or use "
    "'mode: transient' with 'method: implicit' for a large one",
}
Hertz = Annotated[v.Frequency, Field(gt=0)]


class BandAngles(Section):
    """The chosen directions of one band, at a resolution of 1."""

    directions: Annotated[v.Count, Field(le=4096)]
    """In an octant. They are rounded up to a multiple of 4."""
    rings: Annotated[v.Count, Field(le=256)] = 2
    """The circles that they lie on, in an octant. Unused in 1D and on a circle."""
    grazing: (
        Annotated[list[Annotated[v.Ratio, Field(ge=LEAST_GRAZING, le=1)]], Field(max_length=3)]
        | None
    ) = None
    """For each axis, the least cosine that they resolve. Default: 1, for no crowding there."""


class Angles(Section):
    """The discrete directions. With none of `polar`, `azimuthal` and `rule`, they are chosen."""

    resolution: Annotated[v.Ratio, Field(ge=0.1, le=16)] = 1.0
    """Of chosen directions: multiplies their nodes along each angle."""
    bands: list[BandAngles] | None = None
    """The choice, for the bands of all materials in turn. A result records it here."""
    polar: Annotated[v.Count, Field(le=1024)] = 24
    """Nodes in cos(theta) for every band, with theta measured from x. Even."""
    azimuthal: Annotated[v.Count, Field(le=4096)] = 24
    """Nodes around the full circle. A multiple of 4. Unused on a sphere in 1D."""
    rule: Annotated[Literal["half-range", "gauss-legendre"], v.ANY_CASE] = "half-range"
    """Gauss-Legendre on each octant, or on the whole range as in the paper."""
    space: Annotated[Literal["sphere", "circle"], v.ANY_CASE] = "sphere"
    """`circle` is for 2D crystals, and has no use for `polar`."""

    @model_validator(mode="after")
    def _chosen_or_given(self) -> Self:
        if self.resolution != 1 and (given := GIVEN_ANGLES & self.model_fields_set):
            raise SectionError(
                ("resolution",), f"is for chosen directions; remove it or {min(given)}"
            )
        return self


def are_chosen(angles: Angles) -> bool:
    return not GIVEN_ANGLES & angles.model_fields_set


class Initial(Section):
    """The starting state, which is in local equilibrium."""

    temperature: v.Temperature | None = None
    """Default: the mean of the isothermal and convective walls, or else 300 K. An imposed gradient
    is added to it, centred on the box."""


class Scheme(Section):
    """The discretisation."""

    reconstruction: Annotated[Literal["third-order", "upwind", "central"], v.ANY_CASE] = (
        "third-order"
    )
    """Of the face values. `upwind` is the paper's."""
    cfl: v.Ratio | None = None
    """The time step, over the shortest time in which a phonon crosses a cell."""
    time_step: v.Period | None = None
    """The time step itself. Default: one that is stable at every Knudsen number; for implicit
    steps, those that `run.tolerance` allows."""
    precision: Annotated[Literal["double", "single"], v.ANY_CASE] = "double"
    """Of explicit steps. `single` takes half the memory and is faster, but its rounding adds up.
    A run in one dimension always takes `double`."""
    band_choice: Annotated[v.Count, Field(le=2)] = 2
    """1 chooses bands as version 0.2.0 did, which saw no interfaces and no heating."""
    revision: Annotated[v.Count, Field(le=REVISION)] = REVISION
    """Of the scheme's details. Files of format 1 have 1, which takes drives at the centres of cells
    and steps, and extrapolates probes to walls."""

    @model_validator(mode="after")
    def _one_step(self) -> Self:
        self._at_most_one("cfl", "time_step")
        return self


class Run(Section):
    """What to solve for, and when to stop."""

    mode: Annotated[Literal["steady", "transient", "harmonic", "cyclic", "tensor"], v.ANY_CASE]
    """A transient needs `end_time`, a harmonic run `frequency`, and a cyclic one `period`.
    `tensor` gives the conductivities of a periodic cell."""
    model: Annotated[Literal["callaway", "rta", "fourier"], v.ANY_CASE] = "callaway"
    """`rta` counts normal scattering as resistive. `fourier` gives each material its bulk
    conductivity, with no jumps at walls."""
    properties: Annotated[Literal["fixed", "local"], v.ANY_CASE] = "fixed"
    """`fixed` keeps each material as it is at its `temperature`. With `local`, rates and heat
    capacities follow the temperature of each place."""
    end_time: v.Period | None = None
    """Where a transient ends."""
    period: v.Period | None = None
    """Of a cyclic run. The drives from t = 0 to that time repeat without end."""
    frequency: (
        Annotated[list[Hertz], Field(min_length=1, max_length=MAX_FRAMES), v.ONE_OR_MANY] | None
    ) = None
    """Of a harmonic run. Sources, fluxes and amplitudes multiply cos(2 pi f t)."""
    method: Annotated[Literal["krylov", "march", "explicit", "implicit"], v.ANY_CASE] | None = None
    """Of a steady run: `krylov`, unless `criterion` needs `march`. Of a transient: `explicit`,
    unless it is `implicit`."""
    criterion: Annotated[Literal["residual", "temperature", "heat_flux"], v.ANY_CASE] = "residual"
    """`residual` estimates the relative error. The other two are the paper's changes per step,
    eps_1 and eps_2, and need `march`."""
    tolerance: v.Ratio = 1e-8
    """A steady run ends when the criterion falls below it. For a harmonic run the default is 1e-6.
    For implicit steps it is 1e-3, and bounds each one's error over the largest rise so far; in a
    cyclic run, over the swing."""
    max_steps: v.Count | None = None
    """The most time steps or operator calls. Default: 1000000 for a steady run."""
    wall_time: v.Duration | None = None
    """Write a checkpoint and stop after this long: `2 h`, or as for Slurm `02:00:00` or `1-12`."""

    @model_validator(mode="after")
    def _keys_fit_mode(self) -> Self:
        if self.mode == "transient" and self.end_time is None:
            raise SectionError(("end_time",), "is required for a transient run")
        if self.mode == "steady" and self.method == "krylov" and self.criterion != "residual":
            raise SectionError(("criterion",), f"{self.criterion} needs 'method: march'")
        if self.mode == "cyclic" and self.period is None:
            raise SectionError(("period",), "is required for a cyclic run")
        if self.mode == "cyclic" and self.method == "explicit":
            raise SectionError(("method",), "must be implicit in a cyclic run; remove the key")
        if self.mode == "tensor" and (self.method == "march" or self.criterion != "residual"):
            raise SectionError(("method",), "must be krylov for a tensor, with no other criterion")
        if self.mode == "harmonic" and self.frequency is None:
            raise SectionError(("frequency",), "is required for a harmonic run")
        if len(set(self.frequency or [])) < len(self.frequency or []):
            raise SectionError(("frequency",), "repeats a value; write decimals with a point")
        if self.properties == "local" and self.solver in _FOR_LOCAL_PROPERTIES:
            raise SectionError(("properties",), f"local {_FOR_LOCAL_PROPERTIES[self.solver]}")
        if "tolerance" not in self.model_fields_set and self.solver in _TOLERANCES:
            object.__setattr__(self, "tolerance", _TOLERANCES[self.solver])
        return self

    @property
    def most_steps(self) -> int:
        return self.max_steps or (1_000_000 if self.is_steady else 2**62)

    @property
    def is_steady(self) -> bool:
        return self.mode in ("steady", "tensor")

    @property
    def duration(self) -> float:
        """The time that it follows, in seconds; zero if it follows none."""
        return {"transient": self.end_time, "cyclic": self.period}.get(self.mode) or 0.0

    @property
    def solver(self) -> str:
        if self.mode == "transient":
            return "implicit" if self.method == "implicit" else "explicit"
        if self.mode != "steady":
            return self.mode
        return "march" if self.method == "march" or self.criterion != "residual" else "krylov"


class WeightedProbe(Section):
    """A weighted mean of the temperature, as a laser reads it."""

    weight: v.Place
    """It need not be normalised."""
    side: (
        Annotated[Literal["x_min", "x_max", "y_min", "y_max", "z_min", "z_max"], v.ANY_CASE] | None
    ) = None
    """The wall over which it is taken. Default: the volume."""


# The tags are left out of messages.
POINT, WEIGHTED = "<point>", "<weighted>"
_Probe = Annotated[
    Annotated[list[v.Position], v.ONE_OR_MANY, Tag(POINT)]
    | Annotated[WeightedProbe, Tag(WEIGHTED)],
    Discriminator(lambda probe: WEIGHTED if isinstance(probe, Mapping | Section) else POINT),
]


class Output(Section):
    """The result file. The first and the last frame of a transient are always written."""

    file: v.FileName | None = None
    """Default: the case file's stem + `.h5`, in the current folder."""
    interval: v.Period | None = None
    """The time between frames. Default in a cyclic run: a twentieth of the period."""
    times: Annotated[list[v.Instant], Field(max_length=MAX_FRAMES), v.ONE_OR_MANY] | None = None
    """The times of the frames."""
    probes: dict[v.Name, _Probe] = Field(default_factory=dict, max_length=MAX_PROBES)
    """Named points at which the temperature is followed, or weighted means."""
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
    moment_solver: Annotated[Literal["auto", "embedded", "petsc"], v.ANY_CASE] = "auto"
    """`auto` shares the moment solve by PETSc where that is installed and pays."""
