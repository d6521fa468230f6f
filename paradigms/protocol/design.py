"""A design: named blocks with their own settings, and the groups that counterbalance them."""

import re
from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Field, StringConstraints

from paradigms.errors import ProtocolError
from paradigms.protocol.decoding import Conditions
from paradigms.protocol.settings import SettingsTable, suggest
from paradigms.protocol.texts import Instructions

MAX_TRIALS = 100_000
#: The condition that says which of a protocol's [[blocks]] a trial belongs to.
BLOCK_NAME = "block_name"

Count = Annotated[int, Field(ge=1, le=MAX_TRIALS)]
Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=64)]


class Block(SettingsTable):
    """One of [[blocks]]. What it leaves unset is the protocol's."""

    #: name, trials: A unique name, and the number of trials. The blocks' trials add up to
    #: `trials.total`.
    name: Name
    trials: Count
    #: Shown before the block. Default: the protocol's.
    instructions: Instructions | None = None
    #: Those that differ in this block. Default: the protocol's.
    settings: dict[str, Any] = Field(default_factory=dict)
    #: The block's condition table. All blocks' tables must have the same columns. Default: the
    #: protocol's.
    conditions: list[Conditions] = Field(default_factory=list)


class Group(SettingsTable):
    """One of [[groups]]. `order` names the blocks that its subjects run."""

    #: Stored with the session, and exported to `participants.tsv`.
    name: Name
    #: Those that differ in this group. A block's settings override them, and a condition table's
    #: columns override both. Default: the protocol's.
    settings: dict[str, Any] = Field(default_factory=dict)
    #: The names of the blocks that this group runs, in order. Default: all, as written.
    order: tuple[Name, ...] = ()


def check_design(blocks: Sequence[Block], groups: Sequence[Group]) -> None:
    """Raise a ValueError unless every name is given once and means something."""
    names = [block.name for block in blocks]
    lists = {"blocks": names, "groups": [group.name for group in groups]}
    lists |= {f"the order of '{group.name}'": list(group.order) for group in groups}
    for where, listed in lists.items():
        twice = [name for name in listed if listed.count(name) > 1]
        if twice:
            raise ValueError(f"'{twice[0]}' comes twice in {where}; give each a name of its own")
    for group in groups:
        unknown = [name for name in group.order if name not in names]
        if unknown:
            raise ValueError(
                f"the order of '{group.name}' names '{unknown[0]}', which is none of [[blocks]]. "
                f"{suggest(unknown[0], names)}"
            )


def group_of(groups: Sequence[Group], subject: str, *, simulated: bool) -> str:
    """Counterbalance by the number in the subject's ID, so that their group never changes."""
    numbers = re.findall(r"\d+", subject)
    if len(numbers) != 1 and not simulated:
        raise ProtocolError(
            f"Subjects are put in groups by the number in their ID, and '{subject}' holds "
            f"{'several' if numbers else 'none'}. Use an ID such as S01, or give --group: "
            f"{', '.join(group.name for group in groups)}."
        )
    return groups[(int(numbers[0]) - 1) % len(groups) if numbers else 0].name


def scaled(sizes: Sequence[int], total: int) -> list[int]:
    """Sizes in the same proportions that add up to `total`, though none falls below 1."""
    shares = [size * total / sum(sizes) for size in sizes]
    whole = [max(1, int(share)) for share in shares]
    while sum(whole) < total:
        whole[max(range(len(whole)), key=lambda at: shares[at] - whole[at])] += 1
    while sum(whole) > max(total, len(whole)):
        whole[whole.index(max(whole))] -= 1
    return whole
