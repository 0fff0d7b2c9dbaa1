"""Evaluate a timing model with PINT."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
from astropy.utils import data, iers
from loguru import logger
from pint.exceptions import UnknownParameter
from pint.models.model_builder import ModelBuilder

from ...errors import InputError, Note, listed
from ..meaning import ABSORBERS, WORDY, by_site, selected
from ..read_options import ReadOptions
from ..sites import Arrivals, find_ephemeris, lent_to_pint
from ..solution import Solution
from ..syntax import Par, Toa, parse_par
from .binaries import translate_binary
from .toas import build_toas

Selectors = dict[tuple[str, ...], tuple[str, ...]]

_ABSORBING_COMPONENTS = ("Wave", "WaveX", "IFunc")
# PINT has one way to do each of these. The others differ from it by nanoseconds, or have been converted.
_NO_CHOICE = "EPHVER|TIMEEPH|T2CMETHOD|DILATEFREQ|DM_SERIES"


def solve(par: Par, arrivals: Arrivals, options: ReadOptions) -> Solution:
    toas = arrivals.toas
    kernel, notes = ("builtin", []) if arrivals.barycentric else find_ephemeris(par.word("EPHEM"), options)
    with quiet_and_local(options.offline or arrivals.barycentric), lent_to_pint(kernel) as ephemeris:
        try:
            return _solve(par.copy(), arrivals, ephemeris, notes)
        except InputError:
            raise
        except Exception as error:  # PINT has no one class for a model that it cannot use
            reason = " ".join(str(error).split())[:400] or type(error).__name__
            raise InputError(f"PINT cannot use {par.name} with {toas[0].place.file}: {reason}") from error


@contextmanager
def quiet_and_local(offline: bool) -> Iterator[None]:
    """Silence PINT, whose remarks our own notes replace, and keep astropy off the network if asked."""
    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        logger.disable("pint")
        stack.callback(logger.enable, "pint")
        if offline:
            stack.enter_context(data.conf.set_temp("allow_internet", False))
            stack.enter_context(iers.conf.set_temp("auto_download", False))
            stack.enter_context(iers.conf.set_temp("auto_max_age", None))
            # Past the end of the tables the Earth's orientation is off by under a second, or about a microsecond.
            stack.enter_context(iers.conf.set_temp("iers_degraded_accuracy", "warn"))
        yield


def _solve(par: Par, arrivals: Arrivals, ephemeris: str, more: list[Note]) -> Solution:
    toas = arrivals.toas
    if arrivals.barycentric:
        par.set("UNITS", "TDB")  # the TOAs and the model share one time scale, so there is nothing to convert
    builder = ModelBuilder()
    notes = _fit_to_pint(par, builder.all_components)
    if par.word("UNITS") == "TCB":
        notes.append(Note("units-converted", "The model was converted from TCB to TDB, which leaves n unchanged."))
    flags, selectors = _mark_toas(par, toas)
    table, order = build_toas(par, arrivals, flags, ephemeris)
    model = _build_model(builder, par)

    phase = as_given = _phase(model, table)
    if par.matching(ABSORBERS):
        for name in set(_ABSORBING_COMPONENTS) & set(model.components):
            model.remove_component(name)
        phase = _phase(model, table)
    held = {entry.key for entry in par if not entry.fit}  # PINT frees some, such as DMX_0001, unless told not to
    fitted = [name for name in model.free_params if name not in held and not re.fullmatch(r"F\d+", name)]
    if stuck := [name for name in fitted if name not in model.fittable_params]:
        notes.append(Note("par-ignored", f"PINT cannot fit these, so they are held fixed: {listed(stuck)}."))
    model.free_params = [name for name in fitted if name not in stuck]
    design, columns, _ = model.designmatrix(table, incoffset=False)
    emission = table.table["tdbld"].data - model.delay(table).to_value("day").astype(np.longdouble)
    design *= -float(model.F0.value)  # PINT's is ∂(−phase/F0)
    names = tuple(_column_name(model[name], selectors) for name in columns)
    solved = _as_par(model, selectors)
    return Solution(as_given[order], phase[order], emission[order], design[order], names, solved, notes + more)


def _mark_toas(par: Par, toas: list[Toa]) -> tuple[list[dict[str, str]], Selectors]:
    """PINT picks a jump's TOAs by other rules than tempo2, so each entry of `par` is given a flag of its own.

    Returns each TOA's flags, and the selector that each flag stands for.
    """
    flags: list[dict[str, str]] = [{} for _ in toas]
    selectors = {}
    for index, entry in enumerate(par.entries):
        if entry.selector and not by_site(entry):
            for own in compress(flags, selected(entry, toas)):
                own[f"entry{index}"] = "y"
            par.entries[index] = replace(entry, selector=(f"-entry{index}", "y"))
            selectors[par.entries[index].selector] = entry.selector
    return flags, selectors


def _build_model(builder: Any, par: Par) -> Any:
    """A weak fit in tempo2 can leave these negative. PINT refuses to read that, though its formulas hold."""
    negative = [entry for entry in par.matching("M2|A1") if entry.number < 0]
    for entry in negative:
        par.set(entry.key, -entry.number)
    model = builder(io.StringIO(str(par)), allow_tcb=True, allow_name_mixing=True)
    for entry in negative:
        model[entry.key].value *= -1
        model.validate = lambda **options: None  # it has just passed, and would be run again on writing
    return model


def _fit_to_pint(par: Par, components: Any) -> list[Note]:
    """Check each entry that PINT knows, and set aside the rest."""

    def owners(key: str) -> set[str]:
        try:
            return set(components.param_component_map[components.alias_to_pint_param(key)[1]])
        except (UnknownParameter, ValueError):
            return set()

    classes = components.category_component_map["pulsar_system"]
    binaries = {components.components[name].binary_model_name: name for name in classes}

    def is_unused(key: str, model: str) -> bool:
        return bool(owners(key)) and owners(key) <= set(classes) and binaries.get(model) not in owners(key)

    par.remove(_NO_CHOICE + "|DMJUMP")
    if critical := par.matching("SATJUMP|DMMODEL|_DM|_CM|EXPEP_.*"):
        raise critical[0].place.error(f"PINT cannot model {critical[0].key} as tempo2 does. Try --reader libstempo.")
    notes = translate_binary(par, is_unused, list(binaries))
    if par.matching(r"FDJUMP\d+|FD\d+JUMP") and "FDJUMPLOG" not in par:
        message = "FDJUMP is in powers of ln(f/GHz). If your tempo2 uses powers of f/GHz, add 'FDJUMPLOG N'."
        notes.append(Note("jump-assumed", message))
    if unknown := [entry for entry in par if not (owners(entry.key) or entry.selector)]:
        par.entries = [entry for entry in par if entry not in unknown]
        keys = listed([entry.key[:20] for entry in unknown])
        notes.append(Note("par-ignored", f"Unknown to PINT, and set aside: {keys}."))
    for entry in par:
        if not entry.value:
            raise entry.place.error(f"{entry.key} has no value. Complete the line, or remove it.")
        if not re.fullmatch(WORDY, entry.key):
            _ = entry.number
    return notes


def _phase(model: Any, table: Any) -> Any:
    phase = model.phase(table, abs_phase=False)
    return phase.int.value.astype(np.longdouble) + phase.frac.value


def _column_name(parameter: Any, selectors: Selectors) -> str:
    """The parameter as its line in the post-fit par file begins."""
    parameter.use_alias = None
    return _unmarked(parameter.as_parfile_line(), selectors).entries[0].label


def _unmarked(text: str, selectors: Selectors) -> Par:
    par = parse_par(text, "the timing model")
    par.entries = [replace(entry, selector=selectors.get(entry.selector, entry.selector)) for entry in par]
    return par


def _as_par(model: Any, selectors: Selectors) -> Par:
    par = _unmarked(model.as_parfile(include_info=False), selectors)
    par.remove("NTOA|DMDATA|CHI2R?|TRES")
    for entry in par.matching("NE_SW1|SWM"):  # PINT's defaults, which tempo2 would warn of
        if not (entry.number or entry.fit):
            par.remove(entry.key)
    return par
