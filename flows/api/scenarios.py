"""Scenario files outside a run: exporting, testing and converting them."""

import shutil
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Any, get_args

import numpy as np

from ownfunds.configs.scenarios import Layout, ScenarioReading
from ownfunds.core.errors import InputError, suggest
from ownfunds.core.esg.diagnostics import FILE_ROUNDING, ScenarioTests, rmsre
from ownfunds.core.esg.fans import Fans
from ownfunds.core.estimates import Sample
from ownfunds.expectations.market import name_of_test
from ownfunds.tasks.artefacts.scenarios import recorded_generator
from ownfunds.tasks.audit.files import plain, replacing, require_new, write_new
from ownfunds.tasks.audit.workspace import File, Location, Workspace
from ownfunds.tasks.formats.documents import overridden, parse_mapping
from ownfunds.tasks.formats.scenarios import parts, writing
from ownfunds.tasks.formats.scenarios.columns import WEIGHT
from ownfunds.tasks.formats.scenarios.reading import ScenarioFile
from ownfunds.tasks.formats.text import read_bytes


def export_scenarios(
    run: str, out: File, *, layout: str | None = None, workspace: Location = None
) -> dict[str, Any]:
    """A run's base set. As native Parquet it is the stored file itself, with the same hash."""
    opened = Workspace.open(workspace)
    manifest = opened.manifest(opened.resolve(run))
    if not (stored := manifest["steps"].get("scenarios", {}).get("outputs")):
        raise InputError(f"The run {manifest['run']} made no scenarios. Choose another.")
    path = opened.store.intact_path(stored["scenarios.parquet"], "The scenario set")
    day = date.fromisoformat(manifest["config"]["valuation_date"])
    file = ScenarioFile(path, ScenarioReading(valuation_date=day), "The scenario set")
    if _layout(layout, Path(out)) != "native" or Path(out).suffix.lower() != ".parquet":
        return {"run": manifest["run"]} | _convert(file, Path(out), layout)
    require_new(Path(out))
    with path.open("rb") as source, replacing(Path(out)) as target:
        shutil.copyfileobj(source, target)
    return {
        "run": manifest["run"],
        "file": str(out),
        "layout": "native",
        "notes": [],
        "warnings": [],
    }


def convert_scenarios(
    source: File,
    out: File,
    *,
    layout: str | None = None,
    columns: Location = None,
    overrides: Sequence[str] = (),
) -> dict[str, Any]:
    """Write a scenario file in another layout or format."""
    return _convert(open_scenarios(source, columns, overrides), Path(out), layout)


def check_scenarios(
    source: File,
    *,
    significance: float = 0.001,
    model: bool = True,
    report: Location = None,
    columns: Location = None,
    overrides: Sequence[str] = (),
) -> dict[str, Any]:
    """Test a file against the model that it records, or else against its own prices today."""
    if not 1e-6 <= significance <= 0.2:
        raise InputError(f"--significance: {significance:g} must be from 1e-06 to 0.2.")
    if report:
        require_new(Path(report))
    file = open_scenarios(source, columns, overrides)
    generator = recorded_generator(file) if model else None
    if generator:
        file.reading = file.reading.model_copy(update={"antithetic": generator.source.antithetic})
    examination = ScenarioTests((generator.market, generator.grid) if generator else None)
    fans = Fans()
    weights = []
    for scenarios in file.sets():
        examination.add(scenarios)
        fans.add(scenarios)
        weights.append(scenarios.sample.weights)
    tests = examination.table(significance, FILE_ROUNDING)
    notes = file.notes
    if file.parts:
        tests = parts.tests_of_parts(file, significance)
        notes.append(
            "Each series was tested as far as its file goes. The number of scenarios and the fan "
            "charts are for what all files have."
        )
    doubts = [text for part in (file, *file.parts) for text in part.doubts]
    doubts = [*dict.fromkeys(doubts), *_mostly_unread(file)]
    whole = np.concatenate(weights)
    if tests.empty:
        raise InputError(
            f"{file.name} holds no two ways to buy the same payment, so nothing can be tested. "
            "Add an index, or a bond that matures within its times."
        )
    failed = tests[~(tests["score"] <= 1)].sort_values("score", ascending=False)
    findings = {
        "file": file.name,
        "layout": file.layout,
        "passed": failed.empty and not doubts,
        "against": "its model" if generator else "its own prices",
        "scenarios": len(whole),
        "effective_scenarios": Sample(whole / whole.sum()).effective_count,
        "rmsre": rmsre(tests),
        "worst_scores": tests.groupby("kind", sort=False)["score"].max().to_dict(),
        "failures": [
            (
                f"{name_of_test(row.asset, row.time)}: the error {row.error:+.3g} is beyond "
                f"{row.limit:.3g}"
            )
            for row in failed.itertuples()
        ]
        + doubts,
        "not_tested": [*file.unread, *_untested(file, tests["series"])],
        "unread": [name for name, concern in file.unread.items() if concern != "harmless"],
        "notes": notes,
        "warnings": file.warnings,
        "report": str(report) if report else None,
        "tests": tests.to_dict("records"),
    }
    if report:
        from ownfunds.tasks.report.scenario_plots import scenario_page

        write_new(Path(report), scenario_page(findings, tests, fans.table()))
    return dict(plain(findings))


def _mostly_unread(file: ScenarioFile) -> list[str]:
    """A verdict on the lesser part of a set would mislead."""
    read = file.rows.files_read or len(file.meanings)
    if (unread := len(file.unread_prices)) <= read:
        return []
    things = "files" if file.layout == "variables" else "series"
    return [
        f"Most of {file.name} was not tested: {read:,} {things} were read, and {unread:,} that "
        "look like prices were not. Under `columns`, map those to native names or to `ignore`"
    ]


def _untested(file: ScenarioFile, tested: Iterable[str]) -> list[str]:
    """Deflators, cash accounts and exchange rates take part in the tests of other series."""
    in_file = [meaning.series for meaning in file.meanings.values()]
    names = {*tested}
    return [
        str(k) for k in in_file if k.kind not in ("deflator", "cash", "fx") and str(k) not in names
    ]


def open_scenarios(source: File, columns: Location, overrides: Sequence[str]) -> ScenarioFile:
    """`columns` is a YAML file that maps the file's names to native ones."""
    options = (
        {"columns": parse_mapping(read_bytes(Path(columns)), str(columns))[0]} if columns else {}
    )
    return ScenarioFile(
        Path(source), overridden(ScenarioReading, options, "The options", {}, overrides)
    )


def _layout(name: str | None, out: Path) -> Any:
    if name not in (None, *get_args(Layout)):
        raise InputError(f"There is no layout '{name}'. {suggest(str(name), get_args(Layout))}")
    return name or ("prophet" if out.suffix.lower() == ".fac" else "native")


def _convert(file: ScenarioFile, out: Path, name: str | None) -> dict[str, Any]:
    require_new(out)
    layout = _layout(name, out)
    target = writing.Target(out, layout, start=writing.start_of(file))
    weighted = WEIGHT in file.keys and (layout == "native" or _uneven(file))
    whole = bool(file.parts) and layout == "variables" and not weighted
    if whole:
        target.write_folder(parts.whole_series(file), weighted)
    else:
        target.write(writing.converted(file, layout, weighted), weighted)
    kept = writing.carried(file, layout)
    lost = [name for name in file.unread if name not in kept]
    warnings = [f"This layout has no place for: {', '.join(lost)}."] if lost else []
    warnings += [
        *file.warnings,
        *([] if whole else parts.cut_warnings(file)),
        *file.doubts,
        *writing.weight_warnings(layout, weighted),
        *writing.name_warnings(layout, file.first),
    ]
    return {"file": str(out), "layout": layout, "notes": file.notes, "warnings": warnings}


def _uneven(file: ScenarioFile) -> bool:
    return any((s.sample.weights != file.first.sample.weights[0]).any() for s in file.sets())
