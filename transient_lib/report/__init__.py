"""What the notebooks share: verdicts on printed numbers, the plot style, and saved outputs.

This serves the notebooks and changes with them. It is not part of the supported interface.
"""

from .display import show_table
from .figures import APPROXIMATE, BAND, COLOURS, EXACT, GUIDE, PRINTED, show_figure, use_style
from .ledger import Ledger
from .paths import data_file, save_results
from .prose import above, below, quote
from .tables import Setting, printed_cells, reproduce_table, summarise

__all__ = [
    "APPROXIMATE",
    "BAND",
    "COLOURS",
    "EXACT",
    "GUIDE",
    "PRINTED",
    "Ledger",
    "Setting",
    "above",
    "below",
    "data_file",
    "printed_cells",
    "quote",
    "reproduce_table",
    "save_results",
    "show_figure",
    "show_table",
    "summarise",
    "use_style",
]
