"""The docs' tables are those of results/reference/."""

import pytest
import typer

from benchmarks._reference import REFERENCE, split_output, with_tables
from tests.docs.pages import PAGES


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_shows_the_saved_results(page):
    text = page.read_text(encoding="utf-8")
    assert with_tables(text, REFERENCE) == text, "run scripts/rebuild-reference docs"


def test_only_the_marked_places_change(tmp_path):
    (tmp_path / "benchmark-speed.txt").write_text("ratio \\1 103\n")
    page = "a\n<!-- reference: benchmark speed -->\n{}<!-- end -->\nb\n"
    page += "<!-- reference: benchmark scale -->\n{}<!-- end -->"
    assert with_tables(page.format("old\n", ""), tmp_path) == page.format(
        "```text\nratio \\1 103\n```\n", "Not measured yet.\n"
    )


def test_saved_output_is_split_into_its_parts():
    output = "\n== speed\n  one\n\n== scale\ntwo\n"
    assert split_output(output, []) == {"speed": "  one", "scale": "two"}
    assert split_output(output, ["scale"]) == split_output("two\n", ["scale"]) == {"scale": "two"}
    for text, parts in ((output, ["report"]), ("two\n", []), ("== scale\n", [])):
        with pytest.raises(typer.BadParameter):
            split_output(text, parts)
