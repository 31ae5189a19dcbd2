import os
import stat
import subprocess
import sys
import time

import pytest

from tailscope_dashboard.topics.tail.choices import tail_of
from tailscope_dashboard.visitors import shelf as shelves
from tailscope_dashboard.visitors.autosave import Autosave
from tailscope_dashboard.visitors.shelf import Shelf
from tailscope_dashboard.visitors.workspace import Visitors


@pytest.fixture
def shelf(tmp_path):
    return Shelf(tmp_path / "autosave")


def contents(shelf, token="me"):
    return [entry.path.read_bytes() for entry in shelf.entries(token)]


def aged(shelf, token, lineage, days):
    shelf.put(token, lineage, "title", lineage.encode())
    then = time.time() - days * 86_400
    os.utime(shelf.entries(token)[0].path, (then, then))


def test_a_kill_in_the_middle_of_writing_leaves_the_earlier_copy_whole(shelf):
    shelf.put("me", "a1", "claims.csv", b"earlier")
    dies_before_the_disk_has_it = (
        "import os, sys, pathlib; from tailscope_dashboard.visitors.shelf import Shelf\n"
        "os.fsync = lambda file: (os.ftruncate(file, 3), os._exit(9))\n"
        "Shelf(pathlib.Path(sys.argv[1])).put('me', 'a1', 'claims.csv', b'a later copy')"
    )
    assert subprocess.run([sys.executable, "-c", dies_before_the_disk_has_it, shelf.root]).returncode == 9
    assert contents(shelf) == [b"earlier"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows keeps a user's folder private by its own lists")
def test_copies_are_private_and_no_name_leaves_the_folder(shelf):
    shelf.put("../../me", "a1", "../../Größe <1>.csv", b"mine")
    (entry,) = shelf.entries("../../me")
    assert (entry.title, entry.path.parent.parent) == ("../../Größe <1>.csv", shelf.root)
    assert [stat.S_IMODE(path.stat().st_mode) for path in (entry.path, *entry.path.parents[:2])] == [
        0o600,
        0o700,
        0o700,
    ]
    shelf.forget("you", "a1")
    assert (contents(shelf, "you"), contents(shelf, "../../me")) == ([], [b"mine"])


def test_age_count_and_space_are_bounded(shelf, monkeypatch):
    monkeypatch.setattr(shelves, "MOST_FOR_A_VISITOR", 2)
    aged(shelf, "gone", "old", shelves.KEPT_DAYS + 1)
    for days, lineage in ((3, "aa"), (2, "bb"), (1, "cc")):
        aged(shelf, "me", lineage, days)
    assert (contents(shelf), contents(shelf, "gone")) == ([b"cc", b"bb"], [])
    monkeypatch.setattr(shelves, "MOST_BYTES", 5)
    shelf.put("you", "dd", "title", b"dd")
    assert (contents(shelf), contents(shelf, "you")) == ([b"cc"], [b"dd"])


def test_only_changes_are_saved_and_a_forgotten_analysis_stays_forgotten(shelf):
    autosave, visitors = Autosave(shelf), Visitors()
    here = visitors.workspace("me")
    analysis = here.analysis("danish")
    autosave.save_changes(visitors)
    assert contents(shelf) == []

    tail_of(analysis).set_threshold(12)
    autosave.save_changes(visitors)
    (entry,) = shelf.entries("me")
    autosave.save_changes(visitors)
    assert shelf.entries("me") == [entry]

    later = Visitors().workspace("me")
    autosave.reopen(later, entry)
    assert tail_of(later.chosen).threshold == 12
    autosave.forget("me", here, entry.lineage)
    autosave.save_changes(visitors)
    assert (contents(shelf), here.analyses()) == ([], [])


def test_a_disk_that_refuses_gives_one_notice_and_stops_nothing(shelf):
    shelf.root.touch()  # a file in the folder's place stops even root
    autosave, visitors = Autosave(shelf), Visitors()
    here = visitors.workspace("me")
    for threshold in (10, 12):
        tail_of(here.analysis("danish")).set_threshold(threshold)
        autosave.save_changes(visitors)
    assert len(here.notices) == 1
    assert "could not be saved automatically" in here.notices[0]
