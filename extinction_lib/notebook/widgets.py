"""Widgets that simulate in the reader's browser. Python checks the input, and describes them."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import master, wkb
from .._utils.arguments import positive_number, whole_number
from .._utils.arrays import FloatArray
from ..environment import Environment, OrnsteinUhlenbeck
from ..errors import ModelError, NotApplicable, suggestion
from ..lattice import geometry
from ..lattice.outbreaks import checked_rates
from ..model import Model
from ..model.expression import CONSTANTS, evaluate, names
from ..model.grammar import parse_expression
from ..model.problem import Problem, Targets
from ..model.text import normal_name
from .controls import Control, Span, tabulate
from .embedding import Live
from .views import View

_EDGES = np.linspace(0, 4, 21)  # of a histogram's bins, in mean times, as the browser draws them


def _value(expression: str, model: Model) -> float:
    tree = parse_expression(normal_name(expression))
    for name in set(names(tree)) - {*model.parameters, *CONSTANTS}:
        raise ModelError(f'"{expression}" reads {name}. Use numbers and parameters only.')
    return float(evaluate(tree, model.parameters))


@dataclass(frozen=True)
class _Question:
    model: Model
    start: Mapping[str, float | str]
    of: Targets
    until: str | None

    def at(self, values: Mapping[str, float]) -> tuple[Model, Mapping[str, Any]]:
        """The model and the start at a setting of the sliders."""
        model = self.model.with_parameters(
            {name: value for name, value in values.items() if name in self.model.parameters}
        )
        counts = {
            name: np.floor(_value(count, model) + 0.5) if isinstance(count, str) else count
            for name, count in self.start.items()
        }
        return model, counts

    def log_mean(self, method: str, /, **values: float) -> float:
        solver = master if method == "master" else wkb
        time = solver.extinction_time(*self.at(values), self.of, until=self.until)
        if time.leading_order:
            raise NotApplicable('wkb has only the exponent here. Predict with "master".')
        return float(time.log_mean)

    def survival(self, **values: float) -> FloatArray:
        """The exact chance of outliving each edge of the histogram."""
        # No reader will fill a histogram past e^200, so its shape does not matter.
        if (log_mean := self.log_mean("master", **values)) > 200:
            return np.exp(-_EDGES)
        (model, start), times = self.at(values), np.exp(log_mean) * _EDGES
        return master.survival_probability(model, start, times, self.of, until=self.until)

    def prediction(self, method: str, controls: Sequence[Control]) -> dict[str, Any]:
        """The shape of the law is dearer than its mean, and changes more slowly."""
        mean = tabulate(partial(self.log_mean, method), controls, 17, 250)
        if method == "wkb":
            return {"method": method, "mean": mean, "shape": tabulate(lambda: np.exp(-_EDGES))}
        shape = tabulate(self.survival, controls, 13, 100)
        return {"method": method, "mean": mean, "shape": shape}


def _evenly(points: ArrayLike) -> FloatArray:
    """Points at equal distances along a curve, so that two curves can be blended."""
    curve = np.asarray(points, dtype=float)
    if curve.ndim != 2 or curve.shape[1] != 2 or len(curve) < 2:
        raise ModelError(f"A curve has the shape {curve.shape}. Give a row (x, y) for each point.")
    steps = np.diff(curve, axis=0, prepend=curve[:1]) / (np.ptp(curve, axis=0) + 1e-300)
    along = np.hypot(*steps.T).cumsum()
    return np.column_stack([np.interp(np.linspace(0, along[-1], 200), along, c) for c in curve.T])


def _view(view: View, question: _Question, controls: Sequence[Control]) -> dict[str, Any]:
    if not isinstance(view, View):
        raise ModelError(f'A view is {view!r}. Make one as in View.time("I").')
    model, shown = question.model, [normal_name(str(name)) for name in view.names]
    for name in set(shown) - set(model.parameters):
        model.species_name(name)
    for expression in view.levels.values():
        _value(str(expression), model)

    def table(curve: Any) -> dict[str, Any]:
        if callable(curve):
            return tabulate(lambda **values: _evenly(curve(**values)), controls, 5, 64)
        return tabulate(lambda: _evenly(curve))

    spec: dict[str, Any] = {"kind": view.kind, "names": shown, "log": view.log}
    spec["levels"] = [(label, str(expression)) for label, expression in view.levels.items()]
    spec["curves"] = [(label, table(curve)) for label, curve in view.curves.items()]
    if view.prediction:
        spec["prediction"] = question.prediction(view.prediction, controls)
    return spec


def _end_text(problem: Problem, until: str | None) -> str:
    return problem.end.text if until is not None else ", ".join(problem.end.species)


def live(
    model: Model,
    start: Mapping[str, float | str],
    *views: View,
    of: Targets = None,
    until: str | None = None,
    by: float | None = None,
    environment: Environment = None,
    runs: int = 10,
    duration: float | None = None,
    speed: float = 1,
    labels: Mapping[str, str] | None = None,
    alt: str = "Simulated runs of a model, drawn as they happen.",
    sliders: Mapping[str, Span] | None = None,
    **controls: Span,
) -> Live:
    """Simulate a model in the reader's browser, on a website or in a notebook.

    Each control gives a parameter a slider: ``N=(10, 100)``, or ``(low, high, step)``. A list or a
    :class:`Slider` stands for the range of its values. With none, every parameter that is not
    defined from others gets one. A slider acts in the middle of a run, unless it moves the start.
    ``tau`` sets the environment's correlation time, if the model has no such parameter.

    Args:
        start: A count may be an expression in the parameters, such as ``"N / 2"``. It is rounded.
        views: By default the counts against time, the phase plane of the first two species, and a
            histogram if there is an end. See :class:`View`.
        by: A date, which is then also the ``duration``. The runs set out together, and the share
            that has ended by then is counted. A slider begins them, and the count, again.
        runs: How many go on side by side. Each begins again when it has ended.
        duration: The stretch of time in view, which takes 12 s at the ``speed`` 1.
        labels: Words for species and parameters, for ``"t"`` and for ``"lifetime"``.
        sliders: More controls, for a name such as ``lambda`` that cannot be a keyword.

    >>> island = Model("N = 12 \\n X -> 2 X : 2 * X \\n X -> 0 : X + X^2 / N")
    >>> notebook.live(island, {"X": 12}, N=(4, 40))
    Live(reactions)
    """
    typed = isinstance(start, Mapping) and any(isinstance(n, str) for n in start.values())
    whole = Problem.of_trajectories(model, {} if typed else start, environment)  # type: ignore[arg-type]
    weather = {k: v for k, v in whole.environment.items() if isinstance(v, OrnsteinUhlenbeck)}
    if len(weather) < len(whole.environment):
        raise NotApplicable(
            "A live widget takes only OrnsteinUhlenbeck environments. Write a schedule with "
            "comparisons of t, or draw the runs of anderson.simulate."
        )
    labels, chosen = {normal_name(k): str(v) for k, v in (labels or {}).items()}, []
    taus = dict([("tau", process.tau) for process in weather.values()][:1])
    free = {k: v for k, v in {**taus, **model.parameters}.items() if k not in whole.environment}
    for key, span in {**(sliders or {}), **controls}.items():
        if (name := normal_name(key)) not in free:
            raise ModelError(
                f'The model has no parameter "{name}" for a slider.{suggestion(name, free)} '
                f"Its parameters: {', '.join(free) or 'none'}."
            )
        chosen.append(Control.of(name, span, free[name], labels.get(name, name)))

    question, end = _Question(model, start, of, until), ""
    first = question.at({control.name: control.value for control in chosen})
    Problem.of_trajectories(*first, environment).require_sound_start()
    ending = any(getattr(view, "kind", "") in ("endings", "histogram") for view in views)
    if ending or by is not None or of is not None or until is not None:
        end = _end_text(Problem.of_extinction(*first, of, until, None, environment), until)
    if environment and any(getattr(view, "prediction", None) for view in views):
        raise NotApplicable("A widget's prediction takes no environment. Leave the prediction out.")
    if by is not None:
        duration = by = positive_number(by, "by")
    named = bool(chosen) or sliders is not None or any(getattr(v, "prediction", 0) for v in views)
    return Live(
        "reactions",
        alt,
        text=str(model),
        start=", ".join(f"{k} = {n if isinstance(n, str) else round(n)}" for k, n in start.items()),
        end=end,
        by=by,
        weather=[{"name": name, **asdict(noise)} for name, noise in weather.items()],
        controls=[asdict(control) for control in chosen] if named else None,
        views=[_view(view, question, chosen) for view in views],
        labels=list(labels.items()),
        runs=whole_number(runs, "runs", 1, 500),
        duration=0 if duration is None else positive_number(duration, "duration"),
        speed=max(0.1, positive_number(speed, "speed")),
    )


def live_lattice(
    kind: str = "square", size: int = 151, alpha: float = 0.8, beta: float = 0
) -> Live:
    """Outbreaks from a patch, as ``lattice.simulate`` makes them, with α and β on sliders.

    >>> notebook.live_lattice("triangular", alpha=0.4, beta=1)
    Live(lattice)
    """
    geometry.named(kind)
    size, (alpha, beta) = whole_number(size, "The size", 3, 301), checked_rates(alpha, beta)
    grids = []
    for name, lattice in geometry.LATTICES.items():
        x, y = geometry.positions(name, 3)
        shape = {"rise": y[2, 0] - y[0, 0], "shear": x[2, 0] - x[0, 0]}
        scaled = {key: float(length / 2 / x[0, 1]) for key, length in shape.items()}
        grids.append({"kind": name, "steps": lattice.steps, **scaled})
    controls = [
        Control.of("alpha", (0, max(2, alpha)), alpha, "lone rate α"),
        Control.of("beta", (min(-2, beta), max(8, beta)), beta, "synergy β"),
    ]
    return Live(
        "lattice",
        "Outbreaks that spread on a lattice, with the synergistic infections in blue.",
        kind=kind,
        grids=grids,
        size=size,
        first=np.flatnonzero(geometry.seeds("patch", size)).tolist(),
        controls=[asdict(control) for control in controls],
        speed=1,
    )


def playground(
    text: str, start: Mapping[str, float], of: Targets = None, *, until: str | None = None
) -> Live:
    """Boxes in which the reader types a model, and gets runs, a mean time and a risk curve.

    On a website the boxes' text travels in the page's address, so put one on a page.

    >>> notebook.playground("X -> 0 : X", {"X": 5})
    Live(playground)
    """
    problem = Problem.of_extinction(Model(text), start, of, until)
    return Live(
        "playground",
        "A playground that simulates a model as you type it.",
        model=textwrap.dedent(text).strip(),
        start=", ".join(f"{name} = {count}" for name, count in problem.counts.items()),
        end=_end_text(problem, until),
        speed=1,
    )
