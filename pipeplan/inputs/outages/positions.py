"""Words for a valve's normal position, in any language that we know."""

import re

from pipeplan.tables.table import fold
from pipeplan.tables.values.lookup import loosely

# Matched against values without case, accents, spaces or punctuation.
_CLOSED = re.compile(
    "1|y|yes|t|true|ja|oui|si|wahr|vrai|x|c|n?cl?|(normally)?(closed?|shut|off)|ferm.*|geschlossen|zu|dicht"
    "|gesloten|cerrad.|chius.|fechad."
)
_OPEN = re.compile(
    "|0|n|no|f|false|nein|nee|non|falsch|faux|o|op|(normally)?(open|opened|on)|ouvert.?|offen|auf|abiert.|apert."
    "|abert.|active|inservice"
)


def is_closed(cell: str) -> bool | None:
    """None if it says neither."""
    word = fold(loosely(cell))
    return True if _CLOSED.fullmatch(word) else False if _OPEN.fullmatch(word) else None
