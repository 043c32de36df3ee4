"""How every verb writes files: which belong together, who wrote them, and who is at work on them.

`OutputSet` is the entry point. Its files replace the old ones together, and a file that Clipspace
did not write is moved to a backup name instead of being overwritten.
"""

from .drafts import remove_abandoned_drafts
from .output_set import OutputSet, joining

__all__ = ["OutputSet", "joining", "remove_abandoned_drafts"]
