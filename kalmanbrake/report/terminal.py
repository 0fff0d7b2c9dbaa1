"""What each command prints, made from the summary that its `--json` prints."""

import math

from .one_fit.blocks import fit_blocks
from .words import Summary, figures, heading, interval, limit, paragraph, table, warning_lines


def inspect_lines(summary: Summary) -> list[str]:
    rows = [
        ("read", "value"),
        ("MJD", f"{summary['first_mjd']:.2f} to {summary['last_mjd']:.2f}"),
        ("ν at mid-span", f"{summary['nu']:.12g} Hz"),
        ("ν̇ at mid-span", f"{summary['nudot']:.6g} Hz/s"),
        ("weighted rms", f"{figures(summary['rms_us'], 4)} µs"),
        ("median error", f"{summary['median_error_us']:.4g} µs"),
        ("also fitted", ", ".join(summary["marginalised"]) or "nothing"),
        *((f"group {name}", f"{count} TOAs") for name, count in summary["groups"].items()),
    ]
    return [heading(summary), "", *table(rows), *warning_lines(summary["warnings"])]


def fit_lines(summary: Summary) -> list[str]:
    lines = []
    for block in fit_blocks(summary):
        rows = [row for row in block if isinstance(row, tuple)]
        lines += ["", *(table(rows) if rows else (line for text in block for line in paragraph(str(text))))]
    return lines[1:] + warning_lines(summary["warnings"])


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
    if across := summary.get("long_term"):
        rows = [(x["pulsar"], *interval(x["n"]), *interval(x["n_long_term"])) for x in across]
        lines += [*table([("glitching", "n between", "68% interval", "long-term n", "68% interval"), *rows])]
        lines += ["The long-term index is the one that speaks of the torque.", ""]
    if summary["anomalous"]:
        lines += paragraph("Anomalous: " + ", ".join(summary["anomalous"]), "    ")
    if summary["untrusted"]:
        lines += paragraph(
            "Not trusted: " + ", ".join(f"{x} ({'+'.join(why)})" for x, why in summary["untrusted"].items()), "    "
        )
    if gone := summary.get("gone"):
        lines += paragraph("Stored, but no longer in the input, and so not in the table: " + ", ".join(gone), "    ")
    return lines + [
        line for name, error in summary["failed"].items() for line in paragraph(f"Failed, {name}: {error}", "    ")
    ]


def population_lines(summary: Summary) -> list[str]:
    rows = [("parameter", "median", "68% interval", "95% interval")]
    for name, found in summary["parameters"].items():
        bound = limit(found, summary.get("constraints", {}).get(name, "measured"))
        rows.append((name, "", "", bound) if bound else (name, *interval(found), interval(found, "q025", "q975")[1]))
    lines = [f"A population of {summary['n_pulsars']} pulsars", "", *table(rows)]
    if summary.get("long_term"):
        lines += ["", *paragraph("By their long-term index: " + ", ".join(summary["long_term"]), "    ")]
    if summary["outliers"]:
        lines += ["", *paragraph("Likely outliers: " + ", ".join(summary["outliers"]), "    ")]
    return lines + warning_lines(summary["warnings"])
