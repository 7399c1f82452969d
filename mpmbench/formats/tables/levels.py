"""The transmit powers at which a survey's rows were measured.

A signal grows dB for dB with the power, so all rows are brought to the survey's highest. Losses do not, so `survey`
keeps them apart by power.

The column is `txpower`, `tx_dbm`, `ptx` or `output_power`. So is `power` beside a signal or a ratio, if it is in dBm,
is negative, or varies on one link. In a graph, the nodes may have the column.

If the values are no dBm, as a register's `pa_level` is not, or `--transmit-power` differs from the highest, then only
the rows of the highest value count. Words such as `low` and `high` on one link are refused.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mpmbench.formats.tables.columns import unit_of, word
from mpmbench.formats.tables.link_rows import Cells, LinkRows
from mpmbench.formats.tables.numbers import is_missing, value_of
from mpmbench.hooks import InputFile, ReadOptions
from mpmbench.problem import Floats

_MOST_DBM = 60  # a kilowatt; a higher transmit power is a register's value or the like


def at_one_power(
    file: InputFile, rows: LinkRows, sent_at: str | Sequence[str] | None, options: ReadOptions
) -> tuple[LinkRows, float | None]:
    """The signals as if all were sent at the survey's highest power, and that power if it is taken from the file.

    A row's own `txpower` goes before `sent_at`, which holds for the whole file or is given for each sender.
    """
    title, texts, codes = cells = _stated_powers(rows, sent_at)
    if not any(texts):
        return rows, None
    levels = np.array([value_of(text.lower().removesuffix("dbm").strip()) for text in texts], dtype=float)[codes]
    is_wrong = rows.heard & ~(np.abs(levels) <= _MOST_DBM)  # or NaN
    is_a_register = word(title).endswith("level") and not unit_of(title) and not (levels < 0).any()  # pa_level 3, 31
    are_dbm = not is_wrong.any() and unit_of(title) in ("", "dbm") and not is_a_register
    highest = float(levels[rows.heard].max())

    if are_dbm and (not options.transmit_power_given or options.transmit_power == highest):
        file.note("transmit power", f"{highest:g} dBm (the file's {title}; --transmit-power overrules it)")
        return replace(rows, values=rows.values + (highest - levels), levels=levels), highest
    if _repeats_a_link_at_another_power(rows, cells):
        return _at_the_highest_setting(file, rows, title, levels, options), None
    if not options.transmit_power_given:
        cause = f"{title} is {texts[codes[is_wrong.argmax()]]!r:.40}, which is no level in dBm"
        file.note("transmit power", f"not taken from the file: {cause}; --transmit-power gives it")
    return rows, None


def _stated_powers(rows: LinkRows, sent_at: str | Sequence[str] | None) -> Cells:
    if "txpower" not in rows.beside and sent_at is not None and not isinstance(sent_at, str):
        return Cells("txpower", ["" if is_missing(text) else text for text in sent_at], rows.senders)
    title, texts, codes = rows.beside.get("txpower", Cells("txpower", [""], np.zeros_like(rows.lines)))
    usual = sent_at if isinstance(sent_at, str) else ""
    return Cells(title, [usual if is_missing(text) else text for text in texts], codes)


def _repeats_a_link_at_another_power(rows: LinkRows, cells: Cells) -> bool:
    is_stated = np.array([bool(text) for text in cells.texts])[cells.codes]
    _, setting = np.unique(cells.texts, return_inverse=True)
    tried = np.unique(np.c_[rows.senders, rows.receivers, setting[cells.codes]][is_stated], axis=0)
    return len(np.unique(tried[:, :2], axis=0)) < len(tried)


def _at_the_highest_setting(
    file: InputFile, rows: LinkRows, title: str, settings: Floats, options: ReadOptions
) -> LinkRows:
    """Only the rows of the highest setting, where the settings are not dBm, so that the others cannot be converted.

    A register's 3 and 31 have an order. `low` and `high` have none, and `--transmit-power -17` beside -17 and 0 may
    mean either.
    """
    cause = f"links were measured at several values of {title}"
    if np.isnan(settings).any():
        raise file.error(f"{cause}, which are not all numbers; write each in dBm, or keep the rows of one")
    highest = settings.max()
    if options.transmit_power_given and options.transmit_power in settings[settings < highest]:
        advice = "leave it out if those are dBm, or else keep the rows of one value"
        raise file.error(f"{cause}, and --transmit-power is one of the lower; {advice}")
    kept = rows.only(settings == highest)
    if not kept.heard.any():
        raise file.error(f"{cause}, and nothing was heard at the highest; write each in dBm")
    file.note("transmit power", f"only the rows where {title} is {highest:g} count; --transmit-power gives their dBm")
    return kept
