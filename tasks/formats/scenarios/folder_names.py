"""What each file of a folder holds: by the user's map, the vendor's list of files, or its name."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from ownfunds.configs.scenarios import ScenarioReading
from ownfunds.core.errors import InputError
from ownfunds.tasks.formats.scenarios.columns import IGNORE, WEIGHT, Meaning, native_role
from ownfunds.tasks.formats.scenarios.grids import leading_rows
from ownfunds.tasks.formats.scenarios.mapping import ignored_by
from ownfunds.tasks.formats.scenarios.strays import is_number, quoted
from ownfunds.tasks.formats.scenarios.unread import Concern, of_file
from ownfunds.tasks.formats.sheets import label

_WORDS = {
    "deflat(?:eur|or)s?": "deflator",
    "actions?|equity": "index.equity",
    "immo(?:bilier)?|property": "index.property",
    "inflation|cpi": "cpi",
    "actions?_?(?:globale?s?|autres?)": "index.{}",
}
# The types in the vendor's list of files.
_TYPES = {"deflateur": "deflator", "inflation": "cpi", "action": "index.{}", "immo": "index.{}"}
# The year ends the name, or stands within it as in Courbe_Taux_dans_3_an_<stamp>.
_YEAR_WITHIN = re.compile(
    r"(.*?)[\W_]+(?:dans|in|at|annee|year)[\W_]*(\d{1,3})(?:[\W_]*(?:ans?|years?))?([\W_].*)?", re.I
)
_YEAR_LAST = re.compile(r"(.*?)[\W_]*(\d+)()")
_CURVE = re.compile(r"(?:courbes?|curves?|zcb?|taux|nomina[a-z]*|annee|year|des?|[\W_])+", re.I)
_NOT_NOMINAL = re.compile(r"re[ae]l|infla|credit|spread|forward|fwd|(?<![a-z])vol", re.I)
_CREDIT = re.compile(r"(?i:credit)|Q(?:A{1,3}|B{1,3}|C{1,3}|NR)\.\w+$")
_TABLES = ("", ".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".parquet")


class Content(NamedTuple):
    name: str  # native; for a curve, without the term, as EUR.zcb
    year: int | None = None  # of a curve
    guessed: bool = False  # from words, which name neither the economy nor the unit


@dataclass
class Listing:
    """Files go by their paths within the folder."""

    contents: dict[str, Content] = field(default_factory=dict)
    unread: dict[str, Concern] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def list_folder(folder: Path, name: str, reading: ScenarioReading) -> Listing:
    files = [path.relative_to(folder).as_posix() for path in sorted(folder.rglob("*"))]
    files = [file for file in files if not (folder / file).is_dir()]
    listing = Listing()
    heads = {file: leading_rows(folder / file, reading) for file in files if _may_be_table(file)}
    types, lists = _vendors_types(heads)
    if absent := sorted(types.keys() - {PurePosixPath(file).name for file in files}):
        listing.warnings.append(f"{name}: {lists[0]} lists {quoted(absent)}, which it lacks.")
    mapped = {key.replace("\\", "/").rstrip("/"): value for key, value in reading.columns.items()}
    used = set[str]()
    ignored = set[str]()
    stems = {PurePosixPath(file).stem for file in files}
    for file in files:
        keys = ((key, year) for key, year in _keys(file) if year is None or key not in stems)
        key, year = next(((key, year) for key, year in keys if key in mapped), ("", None))
        used.add(key)
        if key and mapped[key] == IGNORE:
            ignored.add(file)
        elif key:
            listing.contents[file] = _mapped(key, mapped[key], year)
        elif file in heads and (content := _by_name(file, types, reading.currency or "EUR")):
            listing.contents[file] = content
    for file in _of_other_sets(listing.contents):
        if not any(key in mapped for key, _ in _keys(file)):
            del listing.contents[file]
    unknown = [file for file in files if file not in listing.contents and file not in lists]
    idle = {key: value for key, value in mapped.items() if key not in used}
    for key in idle.keys() & {key for file in files for key, _ in _keys(file)}:
        raise InputError(f"columns: Other entries map all that '{key}' names. Remove it.")
    ignored |= ignored_by(name, idle, unknown, sorted(stems))
    for file in unknown:
        listing.unread[file] = "harmless" if file in ignored else _concern(file, heads.get(file))
    return listing


def _may_be_table(file: str) -> bool:
    """Not what a desktop or an archiver leaves behind."""
    path = PurePosixPath(file)
    hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts)
    return not hidden and (path.suffix.lower() in _TABLES or bool(_native(path.stem)))


def _concern(file: str, head: list[list[str]] | None) -> Concern:
    if head is None:  # it was not opened
        return "numbers" if file.lower().endswith((".zip", ".gz", ".7z", ".fac")) else "harmless"
    numbers = sum(any(map(is_number, row)) for row in head) > 1 or not head
    # There is no series for credit, so no map could make these files count.
    return "numbers" if numbers and _CREDIT.search(file) else of_file(file, numbers)


def _vendors_types(heads: Mapping[str, list[list[str]]]) -> tuple[dict[str, str], list[str]]:
    """The types by file name, from lists headed `Fichier;Nom;Type`; and those lists."""
    types = {}
    lists = []
    for file, rows in heads.items():
        if rows and {"fichier", "type"} <= set(header := [label(cell) for cell in rows[0]]):
            lists.append(file)
            for cells in (dict(zip(header, row, strict=False)) for row in rows[1:]):
                if listed := re.split(r"[/\\]", cells.get("fichier", ""))[-1]:
                    types[listed] = label(cells.get("type", ""))
    return types, lists


def _plain(stem: str) -> str:
    return unicodedata.normalize("NFKD", stem).encode("ascii", "ignore").decode().strip()


def _keys(file: str) -> Iterator[tuple[str, int | None]]:
    """What a map may call the file, most exact first; with the year, where a key leaves it out."""
    path = PurePosixPath(file)
    for key in (file, file.removesuffix(path.suffix), path.name, path.stem):
        yield key, None
    for stem in (path.stem, _plain(path.stem)):
        for parts in filter(None, (_YEAR_WITHIN.fullmatch(stem), _YEAR_LAST.fullmatch(stem))):
            for key in filter(None, (parts[1], stem[: parts.start(2)].rstrip("_- "))):
                yield key, int(parts[2])
    for parent in path.parents[:-1]:
        yield parent.as_posix(), None


def _native(name: str) -> Content | None:
    role = native_role(name)
    if isinstance(role, Meaning) or role == WEIGHT:
        return Content(name if isinstance(role, Meaning) else WEIGHT)
    parts = _YEAR_LAST.fullmatch(name)
    return _curve(parts[1], int(parts[2])) if parts else None


def _curve(name: str, year: int) -> Content | None:
    role = native_role(f"{name}.1")
    if not isinstance(role, Meaning) or role.series.term != 1:
        return None
    return Content(f"{role.series.economy}{name.strip()[3:].lower()}", year)


def _mapped(key: str, value: str, year: int | None) -> Content:
    if content := _native(value) if year is None else _curve(value, year):
        return content
    choices = (
        "weight, ignore, a name such as EUR.deflator or EUR.index.equity, or for a year's curve "
        "EUR.zcb_0"
        if year is None
        else "ignore, or a curve such as EUR.zcb or EUR.spot, since it names a file for each year"
    )
    raise InputError(f"columns: '{value}', for '{key}', is no name for a file. Use {choices}.")


def _by_name(file: str, types: Mapping[str, str], currency: str) -> Content | None:
    path = PurePosixPath(file)
    stem = _plain(path.stem)
    if content := _native(stem):
        return content
    kind = next((kind for words, kind in _WORDS.items() if re.fullmatch(words, stem, re.I)), None)
    if kind := kind or _TYPES.get(types.get(path.name, "")):
        words = re.findall("[a-z0-9]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", stem).lower())
        return Content(f"{currency}.{kind.format('_'.join(words) or 'unnamed')}", guessed=True)
    for parts in filter(None, (_YEAR_WITHIN.fullmatch(stem), _YEAR_LAST.fullmatch(stem))):
        if _CURVE.fullmatch(parts[1]) and not _NOT_NOMINAL.search(f"{path.parent}/{parts[3]}"):
            return Content(f"{currency}.zcb", int(parts[2]), guessed=True)
    return None


def _of_other_sets(contents: Mapping[str, Content]) -> list[str]:
    """Below the folder of a deflator, a subfolder with the same deflator holds another set."""
    homes = {
        (content.name, PurePosixPath(file).parent)
        for file, content in contents.items()
        if content.name.endswith(".deflator")
    }
    others = {home for name, home in homes if any((name, up) in homes for up in home.parents)}
    return [file for file in contents if others & {*PurePosixPath(file).parents}]
