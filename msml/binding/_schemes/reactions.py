"""Read reactions such as "P + L = PL", and find what each species is made of."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations
from typing import Any

import numpy as np

from ..._core.errors import InputError

MAX_REACTIONS = 500
_MOST_COPIES = 100  # of a component in a complex
_ARROW = re.compile(r"<[-=]*>|[⇌⇄↔=]")
_TERM = re.compile(r"(?:(\d{1,3})(?:\s+|\s*[*×]\s*))?(\S+)")
_JOINED_COUNT = re.compile(r"(\d{1,3})([^\W\d].*)")  # as in "2P"
_JOINERS = " ·•.:_-/"  # between the components in a complex's name

Side = Counter[str]


@dataclass(frozen=True, eq=False)
class Scheme:
    """A set of reactions, each written in the direction of association."""

    reactions: tuple[str, ...]
    species: tuple[str, ...]  # the components come first
    change: np.ndarray  # (n_reactions, n_species): molecules on the left, less those on the right
    composition: np.ndarray  # (n_species, n_components)

    @property
    def n_components(self) -> int:
        return self.composition.shape[1]

    @property
    def components(self) -> tuple[str, ...]:
        return self.species[: self.n_components]

    @cached_property
    def orders(self) -> np.ndarray:
        """The power of µM in each reaction's constant."""
        return self.change.sum(axis=1).astype(int)

    def positions(self, names: Sequence[str]) -> np.ndarray:
        return np.array([self.species.index(name) for name in names], dtype=int)

    def is_composed(self, name: str) -> bool:
        """Whether a name, such as "P2L", is spelt from those of the components."""
        component = "|".join(map(re.escape, sorted(self.components, key=len, reverse=True)))
        return bool(re.fullmatch(rf"(?:(?:{component})\d*[{re.escape(_JOINERS)}]?)+", name))

    def independent(self, first: Sequence[int] = ()) -> list[int]:
        """Reactions from which all others follow, with as many of ``first`` as can be."""
        order = list(dict.fromkeys([*first, *range(len(self.reactions))]))
        if len(order) == len(self.species) - self.n_components:
            return order
        chosen: list[int] = []
        for reaction in order:
            if np.linalg.matrix_rank(self.change[[*chosen, reaction]]) > len(chosen):
                chosen.append(reaction)
        return chosen

    @cached_property
    def ternary_complexes(self) -> dict[str, np.ndarray]:
        """By the name of each cooperativity: the powers of the species' formation constants in it.

        A complex of three components is cooperative by the factor by which the binding of one partner to the
        bridging component tightens that of the other.
        """
        sizes, kinds = self.composition.sum(axis=1), (self.composition > 0).sum(axis=1)
        found = {}
        for whole in np.flatnonzero((sizes == 3) & (kinds == 3)):
            pairs = np.flatnonzero((sizes == 2) & (self.composition <= self.composition[whole]).all(axis=1))
            for first, second in combinations(pairs, 2):
                shared = self.composition[first] * self.composition[second]
                if shared.sum() == 1:  # and not two forms of one pair
                    powers = np.zeros(len(self.species))
                    powers[[whole, first, second]] = 1, -1, -1
                    found[f"cooperativity of {self.species[whole]} on {self.species[shared.argmax()]}"] = (
                        powers
                    )
        return dict(zip(["cooperativity"], found.values(), strict=True)) if len(found) == 1 else found

    def masses(self, of_components: Mapping[str, float]) -> np.ndarray:
        """The mass of each species."""
        if missing := [name for name in self.components if name not in of_components]:
            raise InputError(
                f"give the mass of {', '.join(missing)} in Da, in masses (--mass {missing[0]}=...)"
            )
        return self.composition @ np.array([of_components[name] for name in self.components], dtype=float)


def read_scheme(reactions: Any) -> Scheme:
    """``reactions`` is a list of texts, or one text with semicolons between them."""
    if isinstance(reactions, str):
        reactions = [reactions]
    if not isinstance(reactions, Sequence | np.ndarray) or not all(
        isinstance(each, str) for each in reactions
    ):
        raise InputError(f"reactions must list texts such as 'P + L = PL', not {reactions!r}")
    texts = tuple(part.strip() for each in reactions for part in str(each).split(";") if part.strip())
    if not 0 < len(texts) <= MAX_REACTIONS:
        raise InputError(
            f"give 1 to {MAX_REACTIONS} reactions such as 'P + L = PL' (--reaction), not {len(texts)}"
        )
    return _scheme(texts)


@lru_cache(maxsize=64)
def _scheme(texts: tuple[str, ...]) -> Scheme:
    written = [_sides(text) for text in texts]
    names = {name for sides in written for side in sides for name in side}
    reactions = [_associating(*(_with_counts(side, names) for side in sides)) for sides in written]
    products = {name for _, right in reactions if len(right) == 1 for name in right}
    components = list(dict.fromkeys(name for left, _ in reactions for name in left if name not in products))
    components = sorted(
        components, key=lambda name: {"P": 0, "L": 1}.get(name, 2) if "P" in components else 0
    )
    species = list(
        dict.fromkeys([*components, *(name for left, right in reactions for name in (*left, *right))])
    )
    change = np.array(
        [[left[name] - right[name] for name in species] for left, right in reactions], dtype=float
    )
    for position, row in enumerate(change):
        if not row.any():
            raise InputError(f"the reaction {texts[position]!r} changes nothing")
        if (change[:position] == row).all(axis=1).any():
            raise InputError(f"the reaction {texts[position]!r} is given twice")
    spelt = tuple(f"{_spell(left)} = {_spell(right)}" for left, right in reactions)
    return Scheme(spelt, tuple(species), change, _composition(change, species, len(components)))


def _sides(text: str) -> list[Side]:
    halves = _ARROW.split(text)
    terms = [[_TERM.fullmatch(term.strip()) for term in half.split("+")] for half in halves]
    if len(halves) != 2 or not all(term and int(term[1] or 1) for half in terms for term in half):
        raise InputError(
            f"cannot read the reaction {text[:100]!r}; write it as 'P + L = PL' or '4 P = P4', with no space or + "
            "within a name"
        )
    return [Counter(term[2] for term in half if term for _ in range(int(term[1] or 1))) for half in terms]


def _with_counts(side: Side, names: set[str]) -> Side:
    """ "2P" is two of P if that name occurs in another. "20S" is a name."""
    counted: Side = Counter()
    for name, count in side.items():
        match = _JOINED_COUNT.fullmatch(name)
        if match and any(match[2] in other.replace(name, "") for other in names):
            name, count = match[2], count * int(match[1])
        counted[name] += count
    return counted


def _associating(left: Side, right: Side) -> tuple[Side, Side]:
    return (right, left) if right.total() > left.total() else (left, right)


def _spell(side: Side) -> str:
    return " + ".join(
        f"{count} {name}" if count > 2 else " + ".join([name] * count) for name, count in side.items()
    )


def _composition(change: np.ndarray, species: list[str], n_components: int) -> np.ndarray:
    """Every reaction conserves every component."""
    of_components, of_complexes = change[:, :n_components], change[:, n_components:]
    solution, _, rank, _ = np.linalg.lstsq(of_complexes, -of_components, rcond=None)
    counts = np.rint(solution) + 0.0
    listed = ", ".join(species[:n_components])[:200] or "nothing"
    if rank < len(counts) or not counts.any(axis=1).all():
        raise InputError(
            f"the reactions do not say how every complex forms from the components, which are {listed}"
        )
    if (of_complexes @ counts + of_components).any() or counts.min() < 0:
        raise InputError(
            f"the reactions contradict one another about what a complex is made of. The components are {listed}; "
            "check that each species is always spelt alike"
        )
    if counts.max() > _MOST_COPIES:
        raise InputError(f"a complex may hold at most {_MOST_COPIES} copies of a component")
    return np.vstack([np.eye(n_components), counts])
