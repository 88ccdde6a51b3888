"""Balance-sheet items: their usual names, and how the four we need follow from the rest."""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache

import numpy as np
import pandas as pd

from skcopula._inputs._names import bare_name, multiple_in_name, name_key, unit_in_name
from skcopula._spelling import listing, quote
from skcopula._typing import Floats

ITEMS = ("current_assets", "long_term_assets", "current_liabilities", "long_term_liabilities")
TOTALS = ("total_assets", "total_liabilities")
COMMON_SIZE = (
    "Total assets are always 100%, so these are shares and not amounts, and they hide the firm's "
    "growth. Give the statements in money."
)

_LONG = "(noncurrent|longterm|lt)"
_OWNERS = "(stockholders?|shareholders?|shareowners?|owners?)"
_MINORITY = "(minority|noncontrolling)interests?"
_CREDITORS = "creditors(amounts)?(falling)?due"
# In Portuguese, Spanish, French and Italian.
_ACTIVE, _PASSIVE = (
    "(ativos?|activos?|actifs?|attivo|attivita)",
    "(passivos?|pasivos?|passifs?|passivita)",
)
_CURRENT = "(circulantes?|corrientes?|corrent[ei]s?|courants?|circulant|circolante)"
# Patterns on a bare name without "total"; for each item the surest comes first.
_NAMES = {
    "current_assets": [
        f"(current|shortterm)assets|assetscurrent|actq?|{_ACTIVE}{_CURRENT}|umlaufvermogen"
    ],
    "long_term_assets": [
        f"{_LONG}assets|assets{_LONG}|{_ACTIVE}(nao|no|non){_CURRENT}",
        "fixedassets|anlagevermogen",
    ],
    "total_assets": [
        f"assets|atq?|{_ACTIVE}|bilanzsumme|(summe)?aktiva",
        f"liabilities(and)?{_OWNERS}?(equity|deficit|equitydeficit)|equity(and)?liabilities",
    ],
    "current_liabilities": [
        f"(current|shortterm)liabilities|liabilitiescurrent|lctq?|{_PASSIVE}{_CURRENT}"
        f"|{_CREDITORS}within(one|1)year|kurzfristige(verbindlichkeiten|schulden)"
    ],
    "long_term_liabilities": [
        f"{_LONG}liabilities(net{_MINORITY})?|liabilities{_LONG}|{_PASSIVE}(nao|no|non){_CURRENT}"
        f"|{_CREDITORS}after(morethan)?(one|1)year|langfristige(verbindlichkeiten|schulden)"
    ],
    "total_liabilities": [f"liabilities(net{_MINORITY})?|liab|ltq?|{_PASSIVE}|fremdkapital"],
    "equity": [
        f"equity|{_OWNERS}?equity(gross|including(portionattributableto)?){_MINORITY}"
        "|patrimonio(liquido|neto|netto)|capitauxpropres|eigenkapital",
        "netassets",
    ],
    "owners_equity": [
        f"{_OWNERS}(equity|deficit|equitydeficit|deficitequity|funds)|bookequity|seqq?",
        "networth|capitalandreserves",
    ],
    "minority_interest": [_MINORITY],
}
_PATTERNS = [
    (item, rank, re.compile(f"(?P<before>totale?(del|des|de|do)?)?({pattern})(?P<after>total)?"))
    for item, patterns in _NAMES.items()
    for rank, pattern in enumerate(patterns)
]
_ROUNDING = 0.002  # of total assets
# A sheet may miss its balance by this much: mezzanine equity belongs to neither side.
_LARGEST_IMBALANCE = 0.05

Match = tuple[str, int]  # an item, and the rank of its name, lowest for the surest
Recogniser = Callable[[object], Match | None]


@lru_cache(maxsize=2**12)
def recognise(label: object) -> Match | None:
    """Return the item that a label names."""
    text = re.sub(r"^(us-gaap|ifrs-full)[:_]", "", str(label)).replace("&", "and")
    if "%" in text or "/" in text or unit_in_name(text):
        return None
    # Lines are often numbered, but a trailing digit after a short code makes another name.
    letters = re.sub(r"^\d+|(?<=[a-z]{5})\d+$", "", bare_name(text))
    for item, rank, pattern in _PATTERNS:
        if match := pattern.fullmatch(letters):
            return item, 2 * rank + (not (match["before"] or match["after"]))
    return None


def recogniser(own_names: Mapping[str, str] | None) -> Recogniser:
    """Return `recognise`, with a user's own names by item in the place of the usual ones."""
    given = dict(own_names or {})
    if unknown := set(given) - set(_NAMES):
        raise ValueError(f"There is no item {listing(unknown)}. They are {listing(_NAMES, 9)}.")
    by_name = {name_key(name): item for item, name in given.items()}

    def recognise_own(label: object) -> Match | None:
        if name_key(label) in by_name:
            return by_name[name_key(label)], 0
        match = recognise(label)
        return None if match and match[0] in given else match

    return recognise_own if given else recognise


def state_items(
    lines: Iterable[tuple[object, Floats]], recognise: Recogniser = recognise
) -> pd.DataFrame:
    """Return a column per item, taking each amount from the surest label that gives it."""
    lines = list(lines)
    by_multiple = {multiple_in_name(label): label for label, _ in lines}
    if len(mixed := [label for multiple, label in by_multiple.items() if multiple]) > 1:
        raise ValueError(f"{listing(mixed)} are in different units. Give all lines in one.")
    ranked: dict[Match, tuple[object, Floats]] = {}
    for label, amounts in lines:
        key = recognise(label)
        assert key is not None
        if bare_name(label).startswith("creditors"):  # British accounts subtract them
            amounts = np.abs(amounts)
        other, earlier = ranked.setdefault(key, (label, amounts))
        if key[0] != "minority_interest" and ((earlier < amounts) | (earlier > amounts)).any():
            raise ValueError(
                f"{quote(other)} and {quote(label)} give different amounts for one item. With "
                f"more than one column for {key[0]}, remove or rename one."
            )
        ranked[key] = other, _first(earlier, amounts)
    items: dict[str, Floats] = {}
    for (item, _), (_, amounts) in sorted(ranked.items(), key=lambda entry: entry[0]):
        items[item] = _first(items.get(item, amounts), amounts)
    return pd.DataFrame(items)


def derive_items(stated: pd.DataFrame, warn: Callable[[str], None]) -> pd.DataFrame:
    """Return the four items and the two totals, as far as the stated lines give them."""
    lines = {
        item: stated[item].to_numpy(np.float64) if item in stated else np.full(len(stated), np.nan)
        for item in _NAMES
    }
    current_assets, long_assets, current_debt, long_debt = (lines[item] for item in ITEMS)
    with np.errstate(invalid="ignore", over="ignore"):
        owners_and_minority = lines["owners_equity"] + np.nan_to_num(lines["minority_interest"])
        equity = _first(lines["equity"], owners_and_minority)
        assets = _first(lines["total_assets"], current_assets + long_assets)
        debt = _liabilities(
            lines["total_liabilities"], current_debt + long_debt, assets, equity, warn
        )
        assets = _first(assets, debt + equity)
        parts = *_split(assets, current_assets, long_assets), *_split(debt, current_debt, long_debt)
    return pd.DataFrame(
        dict(zip(ITEMS + TOTALS, (*parts, assets, debt), strict=True)), stated.index
    )


def _first(surer: Floats, other: Floats) -> Floats:
    return np.where(np.isnan(surer), other, surer)


def _liabilities(
    total: Floats, summed: Floats, assets: Floats, equity: Floats, warn: Callable[[str], None]
) -> Floats:
    """Return the liabilities without equity, and check that the sheet balances."""
    size, implied = np.abs(assets), assets - equity
    is_whole_side = np.abs(total - assets) <= _ROUNDING * size
    others = _first(implied, summed)
    holds_equity = is_whole_side & (np.abs(total - others) > 2 * _ROUNDING * size)
    if holds_equity.any():
        warn("Total liabilities equal total assets, so they include equity, which is taken out.")
        total = np.where(holds_equity, others, total)
    elif len(np.unique(total)) > 1 and is_whole_side.all() and np.isnan(others).all():
        raise ValueError(
            "Total liabilities always equal total assets, so they include equity. Add a line "
            "named 'Total equity'."
        )
    debt = _first(_first(total, summed), implied)
    # Lines that fall short of what equity leaves have left something out, such as provisions.
    falls_short = np.isnan(total) & (implied - debt > _ROUNDING * size)
    if (is_off := np.abs(implied - debt) > _LARGEST_IMBALANCE * size).any():
        row = is_off.argmax()
        used = "the stated equity" if falls_short[row] else "the difference"
        warn(
            f"{is_off.sum():,} of {len(debt):,} statements do not balance. In one, assets less "
            f"liabilities are {assets[row] - debt[row]:,.6g} but equity is {equity[row]:,.6g}, and "
            f"{used} is used. Check the figures."
        )
    return np.where(falls_short, implied, debt)


def _split(total: Floats, current: Floats, rest: Floats) -> tuple[Floats, Floats]:
    current = _first(current, total - rest)
    # A stated long-term line may leave out such things as deferred tax; the total does not.
    differs = np.abs(current + rest - total) > 1e-12 * np.abs(total)
    return current, np.where(differs | np.isnan(rest), total - current, rest)


def needed_items(derived: pd.DataFrame) -> list[str]:
    """Return the four items, or the totals if those alone are stated, as by a bank."""
    is_split = derived[list(ITEMS)].notna().any(axis=None)
    return list(ITEMS if is_split or derived[list(TOTALS)].isna().all().any() else TOTALS)


def is_common_size(total_assets: Floats) -> bool:
    """Tell statements in per cent of their total assets, or in shares of them."""
    known = total_assets[~np.isnan(total_assets)]
    return len(known) > 1 and any(np.allclose(known, whole, rtol=2e-4) for whole in (1, 100))
