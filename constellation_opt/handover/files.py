"""Writing the agendas in a folder, over nothing but an earlier plan's files."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from constellation_opt.handover.agendas import Agenda
from constellation_opt.handover.calendars import calendar_text
from constellation_opt.handover.file_names import file_stems
from constellation_opt.handover.local_times import LocalTimes
from constellation_opt.handover.pass_lists import first_columns, interval_list, local_table
from constellation_opt.support.errors import InputError
from constellation_opt.support.files import (
    PathLike,
    prepare_folder,
    protect_inputs,
    write_csv,
    write_text,
)

SUFFIXES = {"ics": ".ics", "csv": ".csv", "stk": ".int"}
# A file of ours says so within its first so many bytes.
_HEAD = 200


def formats_in(given: str | Iterable[str]) -> list[str]:
    words = given.split(",") if isinstance(given, str) else given
    formats = list(dict.fromkeys(str(word).strip().lower() for word in words))
    if unknown := [name for name in formats or [""] if name not in SUFFIXES]:
        raise InputError(f"format: {n!r} is not one of {', '.join(SUFFIXES)}" for n in unknown)
    return formats


def write_agendas(
    agendas: list[Agenda],
    out: PathLike,
    formats: list[str],
    times: LocalTimes,
    details: list[str],
    inputs: Sequence[PathLike],
) -> list[Path]:
    stems = file_stems([agenda.owner for agenda in agendas])
    files = {
        Path(out) / (stems[agenda.owner] + SUFFIXES[kind]): (agenda, kind)
        for kind in formats
        for agenda in agendas
    }
    prepare_folder(out)
    protect_inputs(files, inputs)
    if faults := [
        f"--out: {path} is not from a plan by {agenda.by}, and would be lost; write somewhere else"
        for path, (agenda, kind) in files.items()
        if not _is_free(path, kind, agenda.by)
    ]:
        raise InputError(faults)
    for path, (agenda, kind) in files.items():
        if kind == "csv":
            write_csv(path, local_table(agenda, times, details), line_end="\r\n")
        elif kind == "stk":
            write_text(path, interval_list(agenda, times))
        else:
            write_text(path, calendar_text(agenda, times))
    return list(files)


def _is_free(path: Path, kind: str, by: str) -> bool:
    marks = {
        "ics": f"PRODID:-//constellation-opt//plan by {by}//",
        "csv": ",".join(first_columns(by)),
        "stk": f"# constellation-opt: plan by {by},",
    }
    try:
        with path.open("rb") as file:
            return marks[kind].encode() in file.read(_HEAD)
    except OSError as error:
        return isinstance(error, FileNotFoundError)
