"""Par and tim files from a seed, in as many of tempo2's forms as we know. The TOAs fall at any phase."""

import random

SITES = (
    "pks 7 parkes PKS ao 3 arecibo gbt 1 gb jb 8 y jbdfb q jbroach jbafb jb42 jbmk2 h jbmk2dfb mo most hob hobart 4 "
    "srt z tid43 6 eff g effix leap ncy f ncyobs w wsrt i gmrt r fast meerkat m chime lofar t de601 IElfrhba "
    "pl611 lv614lba uk608 nenufar iar1 mwa lwa1 x atca 2 5 k l n p vla c gb20 hart coe @ bat"
)
TEMPO_WAYS = {"TIMEEPH": "FB90", "T2CMETHOD": "TEMPO", "DILATEFREQ": "N", "CORRECT_TROPOSPHERE": "N"}
ORBITS = "BT BTX DD DDS DDH DDK DDGR ELL1 ELL1H ELL1k T2 T2 T2e T2e"


class Draw(random.Random):
    def chance(self, probability):
        return self.random() < probability

    def size(self, low, high):
        """Between these powers of ten."""
        return 10 ** self.uniform(low, high)

    def signed(self, low, high):
        return self.choice((-1, 1)) * self.size(low, high)

    def some(self, probability, **values):
        return {key: value for key, value in values.items() if self.chance(probability)}

    def padded(self, index):
        return str(index).zfill(self.choice((1, 1, 2, 4)))


def generate(seed, absorbers=True):
    """The text of each file, by name."""
    draw = Draw(seed)
    first = draw.uniform(*draw.choice(((54200, 57000), (56400, 57000), (56400, 57000), (47000, 54000))))
    span = first, first + draw.uniform(300, 1500)
    sites = draw.sample(SITES.split(), draw.choice((1, 1, 2, 3)))
    terms = _spin(draw, span, absorbers) | _conventions(draw) | _position(draw, span) | _dispersion(draw, span)
    terms |= _glitches(draw, span) | (_orbit(draw, span) if draw.chance(0.5) else {})
    lines = [f"{key} {value}{_flag(draw, key, value)}" for key, value in terms.items()]
    lines += _jumps(draw, span, sites) + (_absorbers(draw, span) if absorbers else [])
    return {"psr.par": "\n".join(lines) + "\n"} | _tim(draw, span, sites)


def write_generated(folder, seed, **options):
    """The paths of the par and the tim file, in a folder of their own."""
    (folder := folder / str(seed)).mkdir()
    for name, text in generate(seed, **options).items():
        (folder / name).write_text(text)
    return folder / "psr.par", folder / "psr.tim"


def _flag(draw, key, value):
    fittable = isinstance(value, float) and not any(part in key for part in ("EPOCH", "DMXR", "GLEP", "NE_SW"))
    return " 1" if fittable and draw.chance(0.2) else ""


def _spin(draw, span, higher):
    spin = draw.size(-0.5, 2.5)
    terms = {"PSRJ": "J0000+0000", "F0": spin, "F1": -spin * draw.size(-17, -12), "PEPOCH": draw.uniform(*span)}
    return terms | draw.some(0.2 * higher, F2=draw.signed(-27, -23), F4=draw.signed(-44, -40))


def _conventions(draw):
    terms = {"EPHEM": draw.choice(("DE200", "DE405", "DE421", "DE430", "DE436", "DE440"))}
    terms |= draw.choice(({}, {"UNITS": "TCB"}, {"UNITS": "TDB"}, {"UNITS": "TDB"}, {"EPHVER": 5}, {"EPHVER": 2}))
    terms |= draw.some(0.5, CLK=draw.choice(("TT(TAI)", "TT(BIPM2019)", "TT(BIPM2013)", "UNCORR", "UTC(NIST)")))
    terms |= draw.some(
        0.2, **{key: draw.choice("YN") for key in ("PLANET_SHAPIRO", "CORRECT_TROPOSPHERE", "DILATEFREQ")}
    )
    return terms | draw.choice(({},) * 5 + (TEMPO_WAYS,)) | draw.some(0.02, NO_SS_SHAPIRO="", EPHEM="DE418")


def _position(draw, span):
    if draw.chance(0.35):
        along, across, *motions = draw.choice(("ELONG ELAT PMELONG PMELAT", "LAMBDA BETA PMLAMBDA PMBETA")).split()
        terms = {along: draw.uniform(0, 360), across: draw.uniform(-80, 80)} | draw.some(0.2, ECL="IERS2010")
    else:
        hours, degrees = f"{draw.randrange(24):02d}", f"{draw.choice('+-')}{draw.randrange(85):02d}"
        pairs = ("RAJ", hours), ("DECJ", degrees)
        terms = {key: f"{lead}:{draw.randrange(60):02d}:{draw.uniform(0, 59):08.5f}" for key, lead in pairs}
        motions = "PMRA", "PMDEC"
    terms |= draw.some(0.6, **{key: draw.signed(0, 2) for key in motions})
    return terms | draw.some(0.3, PX=draw.size(-1, 0.7), POSEPOCH=draw.uniform(*span)) | draw.some(0.01, DSHK=0.5)


def _dispersion(draw, span):
    terms = {"DM": draw.size(0.5, 2.7)} | draw.some(0.3, DMEPOCH=draw.uniform(*span), NE_SW=draw.uniform(0, 10))
    terms |= draw.some(0.15, **{f"DM{draw.padded(k)}": draw.signed(-4, -2) for k in (1, 2, 3)})
    terms |= draw.some(
        0.1, DM_SERIES=draw.choice(("POLY", "TAYLOR")), **{f"FD{k}": draw.signed(-5, -4) for k in (1, 2, 3)}
    )
    terms |= draw.some(0.04, IPM=0, DM_S1YR=draw.signed(-3, -2), DM_C1YR=draw.signed(-3, -2))
    for index in draw.sample(range(1, 300), draw.choice((0, 0, 0, 1, 4))):
        start, label = draw.uniform(*span), draw.padded(index)
        ends = {f"DMXR1_{label}": start, f"DMXR2_{label}": start + draw.uniform(30, 400)}
        terms |= {f"DMX_{label}": draw.signed(-3, -1)} | ends
    if draw.chance(0.05):
        terms |= {"DMMODEL": "DM 1"} | {
            f"_DM {span[0] + 300 * k + 50:.1f}": f"{draw.signed(-3, -2)} 0" for k in range(4)
        }
    return terms


def _glitches(draw, span):
    terms = {}
    for index in draw.sample(range(1, 39), draw.choice((0, 0, 0, 1, 2, 5))):
        own = {"GLEP": draw.uniform(span[0] - 200, span[1] + 100)}
        own |= draw.some(0.7, GLPH=draw.random(), GLF0=draw.size(-9, -5), GLF1=-draw.size(-17, -14))
        own |= draw.some(0.1, GLF2=draw.signed(-25, -23))
        for suffix in ("", "2", "3"):
            if draw.chance(0.3):
                own |= {f"GLF0D{suffix}": draw.size(-9, -7)} | draw.some(0.9, **{f"GLTD{suffix}": draw.size(0, 2.5)})
        terms |= {f"{key}_{draw.padded(index)}": value for key, value in own.items()}
    return terms


def _orbit(draw, span):
    """Each model is offered terms that it does not use, too."""
    model, days = draw.choice(ORBITS.split()), draw.size(-0.7, 2)
    circular = model.startswith("ELL1") or model == "T2e"
    terms = {"BINARY": model.removesuffix("e"), "A1": days ** (2 / 3) * draw.uniform(0.2, 2), "PB": days}
    if circular:
        terms |= {"TASC": draw.uniform(*span), "EPS1": draw.signed(-7, -3.7), "EPS2": draw.signed(-7, -3.7)}
        terms |= draw.some(0.15, EPS1DOT=draw.signed(-15, -13), EPS2DOT=draw.signed(-3, -1))
    else:
        terms |= {"T0": draw.uniform(*span), draw.choice(("ECC", "E")): draw.size(-4, -0.2), "OM": draw.uniform(0, 360)}
    terms |= draw.some(0.25, PBDOT=draw.choice((1.0, 1e-12)) * draw.signed(-1, 1), OMDOT=draw.size(-3, -1))
    terms |= draw.some(0.25, **{draw.choice(("XDOT", "A1DOT")): draw.signed(-14, -12), "GAMMA": draw.size(-5, -3)})
    terms |= draw.some(0.07, EDOT=draw.signed(-15, -14), XPBDOT=draw.signed(-13, -12), DTH=1e-5, DR=1e-5, A0=1e-5)
    terms |= draw.some(0.5, M2=draw.uniform(0.1, 1.4), SINI=draw.uniform(0.3, 0.99))
    if model == "BTX" or (model == "ELL1" and draw.chance(0.4)):
        if model == "BTX" or draw.chance(0.5):
            terms["FB0"] = 1 / (terms.pop("PB") * 86400)
        terms |= draw.some(0.5, FB1=draw.signed(-21, -19), FB2=draw.signed(-29, -27), FB4=draw.signed(-45, -43))
    if model == "DDS" or (model == "T2" and draw.chance(0.15)):
        terms["SHAPMAX"] = draw.uniform(1, 5)
    if model == "DDGR" or (model == "T2" and draw.chance(0.05)):
        terms |= {"MTOT": 2.7, "M2": 1.3}
    if model in ("DDH", "ELL1H") or (model == "T2e" and draw.chance(0.3)):
        h3, ratio = draw.size(-6.5, -5.5), draw.uniform(0.4, 0.9)
        harmonics = {"H4": h3 * ratio} | draw.some(0.5, NHARM=draw.choice((4, 5, 7, 9)))
        terms |= {"H3": h3} | ({"STIG": ratio} if model == "DDH" else draw.choice(({"STIG": ratio}, harmonics, {})))
    if model == "DDK" or (model.startswith("T2") and draw.chance(0.5)):
        terms |= {"KIN": draw.uniform(20, 160), "KOM": draw.uniform(0, 360)} | draw.some(0.6, SINI="KIN")
    return terms


def _jumps(draw, span, sites):
    start = draw.uniform(*span)
    choices = ["-be A", "-fe L", f"MJD {start:.3f} {start + 200:.3f}", "FREQ 300 1000", "NAME t1", "-be none"]
    chosen = [x for x in choices if draw.chance(0.15)] + [f"TEL {sites[0]}"] * draw.chance(0.03)
    lines = [f"JUMP {x} {draw.signed(-5, -3)} {draw.choice('01')}" for x in chosen]
    lines += [f"FDJUMP{draw.choice('12')} -be B {draw.signed(-5, -4)} 1"] * draw.chance(0.04)
    lines += [f"FDJUMP_SCALE {draw.choice(('LOG', 'LINEAR'))}"] if "FDJUMP" in "".join(lines) else []
    return lines + [f"PHASE {draw.choice((-2, 1))} {draw.uniform(*span):.4f}"] * draw.chance(0.04)


def _absorbers(draw, span):
    if draw.chance(0.1):
        waves = [f"WAVE{k} {draw.signed(-4, -2)} {draw.signed(-4, -2)}" for k in (1, 2, 4)]
        return [f"WAVE_OM {draw.choice((0, 0.004))} 0", *[f"WAVEEPOCH {span[0]}"] * draw.chance(0.5), *waves]
    nodes = [f"IFUNC{k + 1} {span[0] + 200 * k - 10} {draw.signed(-4, -2)} 0" for k in range(6)]
    return [f"SIFUNC {draw.choice('0122')} 0", *nodes] * draw.chance(0.08)


def _tim(draw, span, sites):
    error, lines = draw.size(0, 2), []
    bands = draw.sample((150.0, 430.0, 835.0, 1400.0, 1400.0, 3100.0), draw.choice((1, 2, 3)))
    for index, day in enumerate(sorted(draw.uniform(*span) for _ in range(24))):
        flags = {"be": draw.choice("AB"), "fe": draw.choice("LS")}
        flags |= draw.some(0.01, to=draw.signed(-4, 0), padd=draw.random(), radd=draw.signed(-4, -3))
        flags |= draw.some(0.01, dmo=draw.signed(-2, 0), addsat=draw.choice((-1, 1)), dm=draw.size(0.5, 2))
        words = f"t{index} {draw.choice(bands)} {day:.6f}{draw.randrange(10**9):09d} {error:.3f} {draw.choice(sites)}"
        lines.append(" ".join([words, *(f"-{key} {value}" for key, value in flags.items())]))
    commands = [(f"TIME {draw.signed(-3, 0):.6f}",), ("SKIP", "NOSKIP"), ("JUMP", "JUMP"), ("PHASE 1",), ("EFAC 2",)]
    commands += [("EQUAD 3",), ("FMIN 200",), ("MODE 1",), ("C a remark",), ("# a remark",)]
    for command in commands:
        if draw.chance(0.08):
            start = draw.randrange(2, 14)
            for offset, line in enumerate(command):
                lines.insert(start + 5 * offset, line)
    if draw.chance(0.1):
        return {
            "psr.tim": "\n".join(["FORMAT 1", *lines[:-3], "INCLUDE more.tim\n"]),
            "more.tim": "\n".join(["FORMAT 1", *lines[-3:], ""]),
        }
    return {"psr.tim": "\n".join(["FORMAT 1", *lines, ""])}
