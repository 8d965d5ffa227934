"""Which later corrections could explain why a replay differs, and how to replay without them."""

from collections.abc import Callable, Collection
from fnmatch import fnmatchcase
from typing import Any

from ownfunds.tasks.audit.corrections import CORRECTIONS, Correction
from ownfunds.tasks.audit.divergence import Divergence
from ownfunds.tasks.audit.files import flatten
from ownfunds.tasks.audit.manifest import Manifest
from ownfunds.tasks.audit.versions import parsed_version, version_of


def explain(
    manifest: Manifest, divergence: Divergence, descendants: Callable[[str], Collection[str]]
) -> dict[str, Any]:
    """A correction is named only if the run predates it, fits it, and moved where it acts."""
    made_by = version_of(manifest["environment"])
    settings = flatten(manifest["config"])
    named: list[dict[str, Any]] = []
    for correction in CORRECTIONS:
        if made_by >= parsed_version(correction.version) or not _shows(correction, divergence):
            continue
        reach = {correction.step, *descendants(correction.step)}
        figures = [
            figure
            for figure, step in divergence.figures.items()
            if step in reach and any(fnmatchcase(figure, p) for p in correction.moves)
        ]
        stopped = correction.refuses and divergence.failed in reach
        # A run without figures, such as one of scenarios alone, differs by its outputs.
        outputs_alone = not manifest["results"] and not divergence.failed and correction.moves
        if (figures or stopped or outputs_alone) and correction.settings(settings):
            shown = {key: getattr(correction, key) for key in ("version", "step", "runs", "wrong")}
            named.append(shown | {"figures": figures})
    explained = {figure for correction in named for figure in correction["figures"]}
    return {
        "corrections": named,
        "unexplained": [figure for figure in divergence.figures if figure not in explained],
    }


def how_to_replay(manifest: Manifest) -> list[str]:
    environment = manifest["environment"]
    version = environment["ownfunds"]
    if not parsed_version(version):
        maker = "a copy of ownfunds that recorded no version"
    elif version_of(environment) < parsed_version(version):
        maker = f"an early build of ownfunds {version}"
    else:
        maker = f"ownfunds {version}"
    return [
        f"The run was made by {maker}, on Python {environment['python']}. To replay it with that "
        "code, if you trust its maker:",
        "1. Unzip the run's audit pack into a folder `pack`. `ownfunds export` writes one.",
        f"2. Unzip pack/{manifest['code']['path']} into a folder `source` beside it.",
        "3. In a spare installation of ownfunds: pip install -r pack/requirements.txt",
        f"4. In `source`: python -m ownfunds.flows.cli verify {manifest['run']} "
        "--workspace ../pack --recompute",
    ]


def _shows(correction: Correction, divergence: Divergence) -> bool:
    """Whether the correction's own step did change in the way that it would."""
    refused = divergence.failed == correction.step
    if correction.file:
        return any(map(correction.file, divergence.files)) and (refused or bool(correction.moves))
    changed = divergence.changed.get(correction.step, ())
    return refused or any(fnmatchcase(name, correction.shows_in) for name in changed)
