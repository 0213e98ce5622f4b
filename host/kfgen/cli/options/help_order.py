"""Put the options that most people need at the top of a long --help."""

import argparse
from collections.abc import Sequence


def list_first(parser: argparse.ArgumentParser, title: str, flags: Sequence[str]) -> None:
    """Move these options out of their groups, into one that follows the positional arguments."""
    # argparse has no public way to reorder what several modules have added.
    groups, first = parser._action_groups, parser.add_argument_group(title)
    for flag in flags:
        action = parser._option_string_actions[flag]
        for group in groups:
            if action in group._group_actions:
                group._group_actions.remove(action)
        first._group_actions.append(action)
    groups.insert(1, groups.pop())
