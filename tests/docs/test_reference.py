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


def test_the_headlines_are_read_from_the_saved_output(tmp_path):
    saved = {
        "speed": "hall, default   4.1  620  151  140-160  155  0.2741  6.70\n"
        "hall, published, adaptive speed  7.0  630  90  80-95  92  0.2  6.7\n"
        "hall, published   5.0  620  124  99-130  128  0.13  6.7\n"
        "corridor, published   4.0  288  72  60-80  81  0.01  0.5\n"
        "headway, hall, default   5.1  403  999  900-999  999  0.3  17.0\n",
        "scale": " 1,000,000   30 s  356 MB\n10,000,000  304 s  517 MB\n",
    }
    for part, text in saved.items():
        (tmp_path / f"benchmark-{part}.txt").write_text(text)
    table = with_tables("<!-- reference: digest headlines -->\n<!-- end -->", tmp_path)
    for figure in ("0.27 s a run", "151 times", "124 and 72 times", "Ten million runs in 304 s"):
        assert figure in table
