"""A topic lies in one folder, and the shared code names none. pyproject.toml holds the imports."""

import ast
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import openpyxl

from tailscope_dashboard.catalogue import PAGES
from tailscope_dashboard.model.sections import all_topics
from tests.dashboard.pages import APP

PACKAGE = APP.parent
# The same word for something else.
HOMONYMS = {
    ("exports/json_export.py", "data"),  # a key of the results
    ("model/source.py", "data"),  # a file's name, for want of another
    ("model/source.py", "portfolio"),  # an example
    ("model/source.py", "start"),  # an option of the reader
    ("warm_up.py", "fit"),  # an argument of a study
}


def texts_in(path):
    nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    return {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}


def test_no_shared_code_names_a_topic_or_a_page():
    names = {*PAGES, *(topic.name for topic in all_topics())}
    shared = {path.relative_to(PACKAGE).as_posix(): path for path in PACKAGE.rglob("*.py")}
    named = {
        (place, text)
        for place, path in shared.items()
        if not place.startswith(("topics/", "catalogue.py"))
        for text in texts_in(path)
        if text in names or "topics/" in text or ".topics." in text
    }
    assert named == HOMONYMS


USING_THE_TOY = """
from pathlib import Path
from tailscope_dashboard.cli import main
from tailscope_dashboard.exports.saved_file import save_analysis
from tests.dashboard.pages import checked, example, open_page, printed_by_script, text_of, widget

analysis = example("danish")
checked(widget(open_page("toy", analysis), "number_input", "Rank").set_value(3).run())
Path("summary.txt").write_text(text_of(open_page("summary", analysis)), encoding="utf-8")
Path("script.txt").write_text(printed_by_script(analysis), encoding="utf-8")
Path("toy.tailscope").write_bytes(save_analysis(analysis))
for ending in ("html", "xlsx", "json"):
    main(["report", "toy.tailscope", "-o", f"toy.{ending}"])
"""


def test_one_folder_and_one_line_of_the_catalogue_add_a_topic_everywhere(tmp_path):
    copy = shutil.copytree(PACKAGE, tmp_path / PACKAGE.name)
    shutil.copytree(Path(__file__).with_name("toy"), copy / "topics" / "toy")
    catalogue = copy / "catalogue.py"
    step = '"2 · Explain it": ['
    line = 'Page("toy", "Toy", "toys", "toy", ("toy",), "danish"),'
    catalogue.write_text(catalogue.read_text(encoding="utf-8").replace(step, step + line), encoding="utf-8")

    paths = os.pathsep.join(map(str, [tmp_path, Path(__file__).parents[2], *sys.path]))
    subprocess.run(
        [sys.executable, "-c", USING_THE_TOY],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": paths},
        check=True,
    )

    def written(name):
        return (tmp_path / name).read_text(encoding="utf-8")

    third_largest = 144.657591  # of the Danish fire losses
    for name in ("summary.txt", "toy.html"):  # the reports come from the saved file
        assert "Loss number 3 by size is 145" in written(name)
    assert f"Ranked loss {third_largest:.3f}" in written("script.txt")
    assert round(json.loads(written("toy.json"))["topics"]["toy"]["figures"][0]["value"], 6) == third_largest
    figures = openpyxl.load_workbook(tmp_path / "toy.xlsx")["1 Summary"].values
    assert [round(row[2], 6) for row in figures if row[:2] == ("Toy", "Ranked loss")] == [third_largest]
