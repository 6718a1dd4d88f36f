import re
import runpy
from pathlib import Path

import pytest

import mobirisk
from mobirisk.cli.arguments import parser

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "output" / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_the_reference_of_settings_is_current():
    page = runpy.run_path(ROOT / "docs" / "write_settings.py")["page"]()
    assert (ROOT / "docs" / "settings.md").read_text(encoding="utf-8") == page


def test_the_public_surface_is_listed():
    text = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
    commands = parser()._subparsers._group_actions[0].choices
    options = {o for sub in commands.values() for a in sub._actions for o in a.option_strings}
    names = [*mobirisk.__all__, *commands, *options - {"-h", "--help"}]
    assert [name for name in names if not re.search(rf"[`. (\[]{name}\b", text)] == []


def test_export_stays_a_function_after_its_first_use(study, tmp_path):
    for name in ("a.csv", "b.csv"):
        assert mobirisk.export(study.folder, "summary", tmp_path / name).exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
