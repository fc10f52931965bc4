"""Chances by a date, with values that were computed independently."""

from extinction_lib import Model, Shocks

_SIS = "S + I -> 2 I : {}*S*I/{}; I -> S : I"
_STORMS = "N = {}; storm = 0; X -> 2 X : 1.5*X; X -> 0 : X + 0.5*X^2/N + log(2)*storm*X"

# Text, start, the end, and the chance by each date, to the digits that are known.
RISKS = {
    "steady": (
        _SIS.format(2, 400), {"S": 200, "I": 200}, "I <= 0", {10: 2.61099e-33, 100: 1.01927e-31},
    ),
    "voles": (
        "N = 160; V -> 4 V : 0.8*V; V -> 0 : V + V^2/N + 0.2*N*V/(V + N/2)",
        {"V": 160}, "V <= 0", {50: 2.07054e-11},
    ),
    "isomers": ("A -> B : 0.12*A; B -> A : B", {"A": 100}, "B >= 39", {10: 2.65842e-11}),
    "seasons": (
        _SIS.format("2*(1 + 0.5*cos(t))", 200),
        {"S": 100, "I": 100}, "I <= 0", {10: 2.346e-10, 50: 1.623e-9},
    ),
    "lockdown": (
        _SIS.format("2*(1 - 0.6*(t >= 5)*(t < 10))", 300),
        {"S": 150, "I": 150}, "I <= 0", {5: 4.43012e-27, 10: 4.38403e-5, 30: 7.63308e-4},
    ),
    "fading": ("I -> 2 I : 2*exp(-t/5)*I; I -> 0 : I", {"I": 1}, "I <= 0", {10: 0.881617}),
    "small outbreak": (
        "N = 1e6; S + I -> 2 I : 0.8*S*I/N; I -> R : I",
        {"S": 999_995, "I": 5}, "I <= 0", {10: 0.857},
    ),
    "cull": (
        "X -> 2 X : 2*X; X -> 0 : X + X^2/40 + 100*(t >= 3)*(t < 3.01)*X",
        {"X": 40}, "X <= 0", {3.2: 9.464e-5},
    ),
    "rush": ("X -> 0 : X", {"X": 30}, "X <= 0", {0.5: 7.03602e-13}),  # (1 - exp(-t))^30
    "storms": (_STORMS.format(100), {"X": 100}, "X <= 0", {100: 0.0161149}),
    "storms, N = 400": (_STORMS.format(400), {"X": 400}, "X <= 0", {100: 3.85335e-5}),
}  # fmt: skip


def risk(name: str) -> tuple[tuple, dict, dict[float, float]]:
    """The model and start, the keywords of the question, and the known chances."""
    text, start, until, known = RISKS[name]
    storms = {"environment": {"storm": Shocks(0.1)}} if "storm" in text else {}
    return (Model(text.replace(";", "\n")), start), {"until": until, **storms}, known
