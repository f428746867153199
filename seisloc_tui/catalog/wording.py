"""Sentences that agree with a count."""

import re
from typing import SupportsInt

_CHOICE = re.compile(r"\[(?:([^][|]*)\|([^][|]*)|(e?s))\]")


def counted(count: SupportsInt, words: str) -> str:
    """The count, then the words: `[s]` is added for several, and `[is|are]` has the forms for one and several."""
    one = int(count) == 1
    chosen = _CHOICE.sub(lambda choice: (choice[1] if one else choice[2] or choice[3]) or "", words)
    return f"{int(count)} {chosen}"
