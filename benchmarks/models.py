"""The benchmark's models, in a form from which every simulator's own input can be written."""

from __future__ import annotations

from dataclasses import dataclass

from extinction_lib import Model


@dataclass(frozen=True)
class MassAction:
    """Reactions as (constant, reactants, products). No reactant appears twice in a reaction."""

    name: str
    reactions: list[tuple[float, list[str], list[str]]]
    start: dict[str, int]

    def ours(self) -> Model:
        rows = (
            f"{' + '.join(left)} -> {' + '.join(right)} : {' * '.join([repr(k), *left])}"
            for k, left, right in self.reactions
        )
        return Model("\n".join(rows))


def sis(size: int, infection: float = 2.0, infected: int | None = None) -> MassAction:
    infected = size // 2 if infected is None else infected
    reactions = [(infection / size, ["S", "I"], ["I", "I"]), (1.0, ["I"], ["S"])]
    return MassAction(f"SIS, N = {size}", reactions, {"S": size - infected, "I": infected})


def open_sis(size: int) -> MassAction:
    reactions = [
        (size / 4, [], ["S"]),
        (0.25, ["S"], []),
        (0.25, ["I"], []),
        (0.75, ["I"], ["S"]),
        (2 / size, ["S", "I"], ["I", "I"]),
    ]
    return MassAction("Two-species SIS", reactions, {"S": size // 2, "I": size // 2})


def ring(species: int) -> MassAction:
    """Each species arrives, dies, and is converted by the next one."""
    names = [f"X{i}" for i in range(species)]
    reactions: list[tuple[float, list[str], list[str]]] = []
    for name, after in zip(names, [*names[1:], names[0]], strict=True):
        reactions += [
            (100.0, [], [name]),
            (1.0, [name], []),
            (0.005, [name, after], [after, after]),
        ]
    return MassAction(
        f"{species} species, {3 * species} reactions", reactions, dict.fromkeys(names, 100)
    )
