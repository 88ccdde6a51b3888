"""Which label means that a borrower defaulted."""

from typing import Any

import numpy as np
from sklearn.utils import column_or_1d

from skcopula._inputs._categories import category_key, spell_category
from skcopula._inputs._names import bare_name
from skcopula._messages import advice, warn
from skcopula._spelling import listing, quote


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_DEFAULT = _words(
    "default defaulted defaulter defaults indefault bad badloan badcredit bankrupt bankruptcy "
    "failed failure insolvent distressed delinquent pastdue overdue arrears inarrears "
    "chargedoff chargeoff writtenoff writeoff "
    "nonperforming npl unpaid notpaid notfullypaid ausfall ausgefallen schlecht defaut defaillant "
    "mauvais faillite impago moroso malo quiebra inadimplente mau insolvente"
)
_SOUND = _words(
    "good goodloan goodcredit ok alive performing solvent healthy sound paid repaid fullypaid "
    "paidoff paidinfull current completed gut bon sain bueno bom adimplente solvente"
) | {no + word for no in ("no", "non", "not", "kein") for word in _DEFAULT - {"mau"}}
# Answers to a question that we cannot see. They count only if every label is known.
_YES, _NO = _words("yes y t b ja oui si sim"), _words("no n f g nein non nao")

_NEAR_EVEN = 0.42  # a rarer class with this share may as well be the sound one
MOST_DEFAULTS = 0.55  # a larger share suggests that the labels are the wrong way round


def _word(label: Any) -> str:
    # Lending Club writes "Does not meet the credit policy. Status:Charged Off".
    return bare_name(spell_category(label).rpartition(":")[2])


def says_default(label: Any) -> bool | None:
    """Tell whether a label says in so many words that a borrower defaulted, or did not."""
    return True if _word(label) in _DEFAULT else False if _word(label) in _SOUND else None


def outcome_of(label: Any) -> bool | None:
    """Like `says_default`, and also reading 1, true and yes as a default."""
    value = category_key(spell_category(label))
    if value in (0, 1):
        return bool(value)
    return _word(label) in _YES if _word(label) in _YES | _NO else says_default(label)


def default_label(y: Any, pos_label: Any = None) -> Any:
    """Return the label that stands for default, and warn if that is a doubtful guess.

    Unless `pos_label` names it, a known word decides. Otherwise it is the label of the fewest
    rows (on a tie, the last). Weights have no say, since balancing the classes changes them.
    """
    classes, counts = np.unique(column_or_1d(y), return_counts=True)
    labels = classes.tolist()
    if pos_label is not None:
        if pos_label not in labels:
            raise ValueError(f"pos_label={pos_label!r} is not one of the labels {labels}.")
        return classes[labels.index(pos_label)]
    if labels in ([0, 1], [-1, 1]):
        return classes[1]
    position, doubt = _guess(labels, counts / counts.sum())
    if doubt:
        warn(
            f"Of the labels {listing(labels)}, {quote(labels[position])} is taken to mean default, "
            f"{doubt}. To settle it, pass {advice('pos_label', '--positive')}."
        )
    return classes[position]


def _guess(labels: list[Any], shares: np.ndarray) -> tuple[int, str]:
    """Return the position of the label of default, and any reason to doubt it."""
    stated, answers = list(map(says_default, labels)), list(map(outcome_of, labels))
    if named := [k for k, is_default in enumerate(stated) if is_default]:
        others = "and the other words for it are not" if len(named) > 1 else ""
        return max(named, key=shares.__getitem__), others
    unknown = [k for k, is_default in enumerate(stated) if is_default is None]
    if len(labels) > 1 and None not in answers and answers.count(True) == 1:
        unknown = [answers.index(True)]
    rarest = min(unknown[::-1] or range(len(labels)), key=shares.__getitem__)
    if len(labels) == 1:
        return rarest, ""
    if not unknown:
        return rarest, "though none of them says so"
    if len(unknown) == 1:
        return rarest, "though most rows have it" if shares[rarest] > MOST_DEFAULTS else ""
    is_even = len(labels) == 2 and shares[rarest] >= _NEAR_EVEN
    return rarest, "but the two are about equally common" if is_even else ""
