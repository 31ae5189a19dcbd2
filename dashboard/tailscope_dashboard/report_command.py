"""`tailscope report`: a saved analysis's results, without a browser."""

import argparse
import os
import sys
from pathlib import Path


def existing_file(text: str) -> Path:
    if not Path(text).is_file() or not os.access(text, os.R_OK):
        raise argparse.ArgumentTypeError(f"there is no readable file {text}. Check the path.")
    return Path(text).resolve()


def report(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(
        prog="tailscope report", description="Write a saved analysis's HTML report."
    )
    parser.add_argument("saved_file", type=existing_file)
    parser.add_argument("-o", "--output", type=Path, default=Path("report.html"), help="default: report.html")
    options = parser.parse_args(arguments)
    if options.output.resolve() == options.saved_file:
        parser.error("the report would overwrite the saved analysis. Choose another --output.")

    from tailscope.errors import InputError
    from tailscope_dashboard.exports.report import report_html
    from tailscope_dashboard.exports.saved_file import open_analysis

    try:
        options.output.write_text(
            report_html(open_analysis(options.saved_file.read_bytes())), encoding="utf-8"
        )
    except InputError as error:
        sys.exit(f"tailscope report: {error}")
    except OSError as error:
        sys.exit(
            f"tailscope report: cannot write {options.output} ({error.strerror}). Choose another --output."
        )
    print(f"Wrote {options.output}")
