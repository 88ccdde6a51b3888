"""Generated data, and the firms published by Dalla Valle et al."""

from skcopula.datasets._balance_sheets import make_balance_sheets
from skcopula.datasets._panel import make_credit_panel
from skcopula.datasets._published import PUBLISHED_FIRMS, load_published_firm
from skcopula.datasets._ratios import make_credit_ratios

__all__ = [
    "PUBLISHED_FIRMS",
    "load_published_firm",
    "make_balance_sheets",
    "make_credit_panel",
    "make_credit_ratios",
]
