"""`tailscope report`: a saved analysis's results, on its own data or on new ones, without a browser."""

import argparse
import os
import sys
from pathlib import Path
from typing import TextIO

_ENDINGS = (".html", ".htm", ".xlsx", ".json", "")
_INCOMPLETE = 3  # 1 is a failure that wrote nothing, and 2 a wrong command


def existing_file(text: str) -> Path:
    if not Path(text).is_file() or not os.access(text, os.R_OK):
        raise argparse.ArgumentTypeError(f"there is no readable file {text}. Check the path.")
    return Path(text).resolve()


def report(arguments: list[str]) -> None:
    options = _parsed(arguments)

    from tailscope.errors import InputError  # after the arguments, so that --help is quick

    try:
        is_complete = _write(options.saved_file, options.data, options.output)
    except InputError as error:
        sys.exit(f"tailscope report: {error}")
    if not is_complete:
        sys.exit(_INCOMPLETE)


def _parsed(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="tailscope report",
        description="Write a saved analysis's results, or apply its choices to new data and write those.",
        epilog="Exit status: 0 if all is written, 1 if nothing is, 2 for a wrong command, and 3 if the "
        "output is written but a part of the analysis failed on the new data.",
    )
    parser.add_argument("saved_file", type=existing_file, help="a .tailscope file, from Save and report")
    parser.add_argument(
        "--data", type=existing_file, metavar="NEW_FILE", help="the whole record, laid out as the saved one"
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("report.html"),
        help="ends in .html, .xlsx or .json (default: report.html)",
    )
    options = parser.parse_args(arguments)
    if options.output.resolve() == options.saved_file:
        parser.error("the report would overwrite the saved analysis. Choose another --output.")
    if options.output.resolve() == options.data:
        parser.error("the report would overwrite the new data. Choose another --output.")
    if options.output.suffix.lower() not in _ENDINGS:
        parser.error(f"cannot write a {options.output.suffix} file. End --output in .html, .xlsx or .json.")
    return options


def _write(saved_file: Path, data: Path | None, output: Path) -> bool:
    """Write the output and say what it holds. False if a part of the analysis failed."""
    from tailscope.data.parsing.limits import check_bytes
    from tailscope.errors import InputError
    from tailscope_dashboard.exports.changes import changes_lines
    from tailscope_dashboard.exports.rerun import output_bytes, run_saved_again
    from tailscope_dashboard.exports.saved_file import open_analysis

    if not output.resolve().parent.is_dir():  # before the long runs, not after them
        raise InputError(f"cannot write {output} (its folder does not exist). Choose another --output.")
    if data is None:
        analysis = open_analysis(saved_file.read_bytes())
        changes = None
    else:
        check_bytes(data.stat().st_size)
        rerun = run_saved_again(saved_file.read_bytes(), data.name, data.read_bytes())
        analysis, changes = rerun.analysis, rerun.changes
    content = output_bytes(analysis, changes, output.suffix.lower())
    try:
        output.write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write {output} ({error.strerror}). Choose another --output.") from None

    if changes:
        _say(changes_lines(changes), sys.stdout)
    doubts = [*analysis.notices, *(changes.warnings if changes else ())]
    _say([f"tailscope report: {doubt}" for doubt in doubts], sys.stderr)
    _say([f"Wrote {output}"], sys.stdout)
    return not (changes and changes.failures)


def _say(lines: list[str], stream: TextIO) -> None:
    """A log file on Windows may lack letters that the names use."""
    encoding = stream.encoding or "utf-8"
    for line in lines:
        print(line.encode(encoding, "replace").decode(encoding), file=stream)
