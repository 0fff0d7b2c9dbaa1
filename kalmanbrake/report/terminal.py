"""What each command prints, made from the summary that its `--json` prints."""

import math
from collections.abc import Mapping
from typing import Any

from ..models.catalogue import find_quantity
from .words import distrust, interval, paragraph, table, warning_lines

Summary = Mapping[str, Any]


def heading(summary: Summary) -> str:
    return f"{summary['pulsar']}: {summary['n_toas']} TOAs over {summary['span_days']:.0f} days"


def inspect_lines(summary: Summary) -> list[str]:
    rows = [
        ("read", "value"),
        ("MJD", f"{summary['first_mjd']:.2f} to {summary['last_mjd']:.2f}"),
        ("ν at mid-span", f"{summary['nu']:.12g} Hz"),
        ("ν̇ at mid-span", f"{summary['nudot']:.6g} Hz/s"),
        ("weighted rms", f"{summary['rms_us']:.6g} µs"),
        ("median error", f"{summary['median_error_us']:.4g} µs"),
        ("also fitted", ", ".join(summary["marginalised"]) or "nothing"),
        *((f"group {name}", f"{count} TOAs") for name, count in summary["groups"].items()),
    ]
    return [heading(summary), "", *table(rows), *warning_lines(summary["warnings"])]


def fit_lines(summary: Summary) -> list[str]:
    rows = [("quantity", "median", "68% interval", "")]
    for name, found in summary["parameters"].items():
        quantity, status = find_quantity(name), summary["constraints"][name]
        if status == "fixed" and name.startswith("gamma_"):
            continue
        unit = quantity.unit.removeprefix("dex(").removesuffix(")").replace("1 / ", "/").replace(" ", "")
        label = ("log10 " if name.startswith("log10_") else "") + quantity.words + (f" [{unit}]" if unit else "")
        shown = {
            "upper limit": (f"< {found['q975']:.4g}", "", "upper limit (97.5%)"),
            "lower limit": (f"> {found['q025']:.4g}", "", "lower limit (97.5%)"),
            "unconstrained": ("", interval(found)[1], "unconstrained: set by the prior"),
            "fixed": (f"{found['median']:g}", "", "fixed"),
        }
        rows.append((label, *shown.get(status, (*interval(found), ""))))
    lines = [
        heading(summary),
        f"torque {summary['torque']}, noise {summary['noise']}, seed {summary['provenance']['seed']}",
    ]
    lines += ["", *table(rows), ""]
    if doubt := distrust(summary["warnings"]):
        return [
            *lines,
            f"DO NOT TRUST n: see {doubt} below.",
            _convergence(summary),
            *warning_lines(summary["warnings"]),
        ]
    if summary["constraints"]["n"] == "measured":
        lines.append(f"With 95% probability n lies from {interval(summary['parameters']['n'], 'q025', 'q975')[1]}.")
    return [
        *lines,
        *paragraph(_masking(summary["masking"])),
        _convergence(summary),
        *warning_lines(summary["warnings"]),
    ]


def _masking(masking: Summary) -> str:
    years, verb = masking["years_to_unit_error"], "masks" if masking["masked"] else "does not mask"
    text = f"Timing noise {verb} n: by itself it gives DISP(n) = {masking['dispersion']:.2g} for a true n of 3."
    if years is None:
        return text
    beyond = ", longer than the pulsar's characteristic age" if years > masking["characteristic_age_years"] else ""
    return f"{text} Measuring n to ±1 takes a span of about {float(f'{years:.2g}'):g} years{beyond}."


def _convergence(summary: Summary) -> str:
    state = summary["convergence"]
    parts = [f"{summary['sampler']} {'converged' if state['converged'] else 'DID NOT CONVERGE'}"]
    if state["effective_samples"] is not None:
        parts.append(f"{state['effective_samples']:.0f} effective samples")
    if "autocorrelation_time" in state:
        parts.append(f"autocorrelation time {state['autocorrelation_time']:.1f} in {state['steps']} steps")
    if summary["log_evidence"] is not None:
        parts.append(f"ln Z = {summary['log_evidence']:.2f} ± {summary['log_evidence_error']:.2f}")
    return ", ".join(parts) + "."


def model_sets(summary: Summary) -> list[list[Summary]]:
    """A selection's models, in the sets within which it makes sense to compare them."""
    sets = []
    for comparison in summary["comparisons"]:
        kind, other = comparison["of"], "noise" if comparison["of"] == "torque" else "torque"
        models = [
            x for x in summary["models"] if x[kind] in comparison["probabilities"] and x[other] in comparison["given"]
        ]
        sets += [] if models in sets else [models]
    return sets or [summary["models"]]


def select_lines(summary: Summary) -> list[str]:
    lines = [heading(summary)]
    for models in model_sets(summary):
        best = max(model["log_evidence"] for model in models)
        odds = [math.exp(model["log_evidence"] - best) for model in models]
        rows = [("torque", "noise", "ln Z", "ln Bayes factor", "probability")]
        for model, odd in zip(models, odds, strict=True):
            evidence = f"{model['log_evidence']:.2f} ± {model['log_evidence_error']:.2f}"
            factor = f"{model['log_evidence'] - best:.2f}"
            rows.append((model["torque"], model["noise"], evidence, factor, f"{odd / sum(odds):.3f}"))
        lines += ["", *table(rows)]
    lines += ["", *paragraph(summary["verdict"])]
    if summary["n_averaged"]:
        lines.append("A free n, averaged over the noises, is {} (68%: {}).".format(*interval(summary["n_averaged"])))
    return lines + warning_lines(summary["warnings"])


def survey_lines(summary: Summary) -> list[str]:
    lines = [f"Pulsars fitted: {summary['n_ok']} ({summary['fitted_now']} in this run). Failed: {summary['n_failed']}."]
    if summary["n_trusted"]:
        best = [(x["pulsar"], *interval(x["n"])) for x in summary["best_measured"]]
        counts = [
            ("pulsars", "count"),
            ("with a fit that can be trusted", summary["n_trusted"]),
            ("with a median n outside 1 to 7", summary["n_median_anomalous"]),
            ("still anomalous: the 95% interval is outside too", summary["n_anomalous"]),
            ("the most that chance alone would give", f"{summary['n_anomalous_by_chance']:.1f}"),
        ]
        lines += ["", *table([("best measured", "n", "68% interval"), *best]), "", *table(counts), ""]
    if summary["anomalous"]:
        lines += paragraph("Anomalous: " + ", ".join(summary["anomalous"]), "    ")
    if summary["untrusted"]:
        lines += paragraph(
            "Not trusted: " + ", ".join(f"{x} ({'+'.join(why)})" for x, why in summary["untrusted"].items()), "    "
        )
    return lines + [
        line for name, error in summary["failed"].items() for line in paragraph(f"Failed, {name}: {error}", "    ")
    ]


def population_lines(summary: Summary) -> list[str]:
    rows = [("parameter", "median", "68% interval", "95% interval")]
    rows += [(name, *interval(x), interval(x, "q025", "q975")[1]) for name, x in summary["parameters"].items()]
    lines = [f"A population of {summary['n_pulsars']} pulsars", "", *table(rows)]
    if summary["outliers"]:
        lines += ["", *paragraph("Likely outliers: " + ", ".join(summary["outliers"]), "    ")]
    return lines + warning_lines(summary["warnings"])
