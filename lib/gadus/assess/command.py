"""The options of `gadus assess`, and its steps from first file to last."""

import argparse
import math
import re
import sys
from collections.abc import Callable
from pathlib import Path

from gadus._folders import replacing
from gadus.errors import InputError


def add_options(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""

    def add(
        flag: str, metavar: str, kind: Callable[[str], object], text: str, **more: object
    ) -> None:
        suffix = f" (default: {more['default']})" if "default" in more else ""
        settings: dict = {"action": _Once, "metavar": metavar, "type": kind, "help": text + suffix}
        parser.add_argument(flag, **settings | more)

    add("--catch", "FILE", Path, "catch in numbers by year and age", required=True)
    add(
        "--survey",
        "FILE",
        Path,
        "a survey or tuning file; repeat for more",
        required=True,
        action="extend",
        nargs="+",
    )
    add("--out", "DIR", Path, "the folder to write", required=True)
    add("--m", "NUMBER|FILE", _number_or_file, "natural mortality a year", default=0.2)
    add("--weights", "FILE", Path, "weights at age, for biomass, F0.1 and a projection")
    add("--maturity", "FILE", Path, "proportions mature at age, for spawning biomass")
    add(
        "--timing",
        "FRACTION|mean",
        _timing,
        "when in the year the surveys are made; once, or once a file "
        "(default: as in a tuning file, else 0.5)",
        action="append",
    )
    add(
        "--oldest-f",
        "AGES",
        _run_of("10-12"),
        "ages whose mean F the oldest age gets (default: the three below it)",
    )
    parser.add_argument(
        "--plus-group",
        action="store_true",
        help="the catch's last age holds all older fish (implied by a label like 10+)",
    )
    add(
        "--catch-equation",
        "pope|baranov",
        str,
        "how cohorts are rebuilt",
        default="pope",
        choices=["pope", "baranov"],
    )
    add(
        "--errors",
        "independent|correlated",
        str,
        "whether a survey's ages share each year's error",
        default="independent",
        choices=["independent", "correlated"],
    )
    add(
        "--zeros",
        "drop|NUMBER",
        lambda text: text if text == "drop" else _positive(text),
        "what to do with a survey's zeros",
        default="drop",
    )
    add(
        "--zero-catch",
        "NUMBER",
        _positive,
        "replaces a zero catch at the end of a cohort (default: half the smallest catch)",
    )
    add(
        "--years",
        "FIRST-LAST",
        _run_of("1983-2014"),
        "the years of catch and survey to use (default: all)",
    )
    add(
        "--retro",
        "N",
        _count(100),
        "years to peel in the retrospective; 0 for none (default: 5, or a third of a short series)",
    )
    add(
        "--bootstrap", "N", _count(10_000), "bootstrap refits; 0 uses the delta method", default=200
    )
    add("--seed", "N", _count(2**63 - 1), "seed for the bootstrap and varied starts", default=0)
    parser.add_argument("--force", action="store_true", help="replace earlier results in DIR")


def run(options: argparse.Namespace) -> None:
    """Assess the stock. Nothing in the output folder changes unless every step succeeds."""
    from gadus.assess import analysis, cautions, inputs, report

    folder: Path = options.out
    occupied = folder.is_dir() and any(folder.iterdir())
    with replacing(folder, options.force) as new:
        given = [options.catch, *options.survey, options.m, options.weights, options.maturity]
        for name in ("numbers.csv", "fishing_mortality.csv", "summary.json", "report.html"):
            if (folder / name).resolve() in [p.resolve() for p in given if isinstance(p, Path)]:
                raise InputError(
                    f"{folder / name} is an input, and would be overwritten. Change --out."
                )
        loaded = inputs.load(options)
        years = len(loaded.stock.years)
        if options.retro is None:
            options.retro = min(5, years // 3)
        elif options.retro > max(years - 3, 0):
            raise InputError(f"--retro {options.retro} leaves too few of the {years} years to fit.")
        result = analysis.analyse(loaded, options.retro, options.bootstrap, options.seed)
        warnings = cautions.cautions(result)
        if occupied and not result.fit.converged:
            raise InputError(f"{warnings[0]} {folder} is unchanged.")
        report.write(result, options, new)
    if not result.fit.converged:
        raise InputError(f"{warnings[0]} The data are shown in {folder / 'report.html'}.")
    for note in (*loaded.notes, *result.fit.notes):
        if note not in warnings:
            print(f"note: {note}", file=sys.stderr)
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    print(f"{result.fit!r}\nThe report is {folder / 'report.html'}")


class _Once(argparse.Action):
    """Refuse a repeated option, where argparse would silently keep the last."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: object,
        option_string: str | None = None,
    ) -> None:
        seen = vars(namespace).setdefault("seen", set())
        if self.dest in seen:
            parser.error(f"{option_string} was given more than once")
        seen.add(self.dest)
        setattr(namespace, self.dest, values)


def _as_number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def _positive(text: str) -> float:
    if (value := _as_number(text)) is None or not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive number such as 0.2")
    return value


def _number_or_file(text: str) -> float | Path:
    is_number = _as_number(text.replace(",", ".")) is not None
    return _positive(text) if is_number else Path(text)


def _timing(text: str) -> float | str:
    if text == "mean":
        return text
    if (value := _as_number(text)) is None or not 0 <= value <= 1:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a fraction from 0 to 1 nor 'mean'")
    return value


def _run_of(example: str) -> Callable[[str], range]:
    def parse(text: str) -> range:
        match = re.fullmatch(r"(\d{1,4})(?:[-–:](\d{1,4}))?", text)
        if not match or not (run := range(int(match[1]), int(match[2] or match[1]) + 1)):
            raise argparse.ArgumentTypeError(f"{text!r} is not a range such as {example}")
        return run

    return parse


def _count(most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not re.fullmatch(r"\d{1,19}", text) or int(text) > most:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 to {most:,}")
        return int(text)

    return parse
