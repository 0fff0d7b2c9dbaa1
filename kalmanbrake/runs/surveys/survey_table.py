"""A survey's table, with one row for each pulsar, and its summary."""

import math
from collections import Counter
from typing import Any

from ...errors import UNTRUSTED
from ...inference.estimates import LEVELS
from ...pulsar import YEAR
from ...storage import FORMAT, table_text
from .pairing import Pair

Row = dict[str, Any]

TABLE, OVERVIEW, PULSARS = "survey.ecsv", "survey.json", "pulsars"
PHYSICAL = (1.0, 7.0)  # from a pure wind to r-modes

_UNITS = {
    "span_days": "d",
    "period": "s",
    "period_dot": "s / s",
    "age_yr": "yr",
    "log10_diffusion": "dex(Hz2 / s3)",
    "years_to_unit_error": "yr",
}
_BLANK: Row = (
    {"pulsar": "", "status": "failed"}
    | {f"n_{level}": math.nan for level in LEVELS}
    | {"n_toas": 0}
    | dict.fromkeys(_UNITS, math.nan)
    | {"diffusion_constraint": "", "log_evidence": math.nan, "warnings": "", "error": "", "source": "", "folder": ""}
    | {f"n_long_term_{level}": math.nan for level in LEVELS}
    | {"n_glitches": 0, "n_outliers": 0}
)


def failed_row(pair: Pair, reason: str) -> Row:
    return _BLANK | {"pulsar": pair.label.rpartition("/")[2], "error": reason, "source": pair.label}


def result_row(pair: Pair, summary: dict[str, Any]) -> Row:
    nu, nudot, parameters = summary["nu"], summary["nudot"], summary["parameters"]
    found = {
        "pulsar": summary["pulsar"],
        "status": "ok",
        **{f"n_{level}": value for level, value in parameters["n"].items()},
        **{f"n_long_term_{level}": value for level, value in parameters.get("n_long_term", {}).items()},
        "n_toas": summary["n_toas"],
        "n_glitches": len(summary.get("glitches", ())),
        "n_outliers": len(summary.get("outliers", ())),
        "span_days": summary["span_days"],
        "period": 1 / nu,
        "period_dot": -nudot / nu**2,
        "age_yr": nu / (2 * abs(nudot)) / YEAR,
        "log10_diffusion": parameters.get("log10_diffusion", {}).get("median"),
        "years_to_unit_error": summary["masking"]["years_to_unit_error"],
        "diffusion_constraint": summary["constraints"].get("log10_diffusion"),
        "log_evidence": summary["log_evidence"],
        "warnings": ",".join(dict.fromkeys(note["code"] for note in summary["warnings"])),
        "source": pair.label,
        "folder": f"{PULSARS}/{pair.folder_name}",
    }
    return _BLANK | {name: value for name, value in found.items() if value is not None}


def survey_text(rows: list[Row]) -> str:
    return table_text({name: [row[name] for row in rows] for name in _BLANK}, _UNITS)


def distrust(row: Row) -> list[str]:
    return [code for code in row["warnings"].split(",") if code in UNTRUSTED]


def is_anomalous(row: Row) -> bool:
    """Whether the 95% interval leaves out every physical n."""
    return row["n_q025"] > PHYSICAL[1] or row["n_q975"] < PHYSICAL[0]


def by_kind(rows: list[Row]) -> dict[str, list[Row]]:
    kinds: dict[str, list[Row]] = {"consistent": [], "anomalous": [], "not trusted": []}
    for row in rows:
        if row["status"] == "ok":
            kinds["not trusted" if distrust(row) else "anomalous" if is_anomalous(row) else "consistent"].append(row)
    return kinds


def summarise(rows: list[Row]) -> dict[str, Any]:
    fitted = [row for row in rows if row["status"] == "ok"]
    trusted = [row for row in fitted if not distrust(row)]
    return {
        "format": FORMAT,
        "n_pulsars": len(rows),
        "n_ok": len(fitted),
        "n_failed": len(rows) - len(fitted),
        "n_trusted": len(trusted),
        "n_median_anomalous": sum(not PHYSICAL[0] <= row["n_median"] <= PHYSICAL[1] for row in trusted),
        "n_anomalous": sum(map(is_anomalous, trusted)),
        "n_anomalous_by_chance": 0.05 * len(trusted),
        "anomalous": [row["pulsar"] for row in trusted if is_anomalous(row)],
        "best_measured": [
            {"pulsar": row["pulsar"], "n": {level: row[f"n_{level}"] for level in LEVELS}}
            for row in sorted(trusted, key=lambda row: row["n_q84"] - row["n_q16"])[:5]
        ],
        "long_term": [
            {"pulsar": row["pulsar"], **{x: {y: row[f"{x}_{y}"] for y in LEVELS} for x in ("n", "n_long_term")}}
            for row in trusted
            if math.isfinite(row["n_long_term_median"])
        ],
        "untrusted": {row["pulsar"]: distrust(row) for row in fitted if distrust(row)},
        "failed": {row["source"]: row["error"] for row in rows if row["status"] != "ok"},
        "warning_counts": dict(Counter(code for row in fitted for code in row["warnings"].split(",") if code)),
    }
