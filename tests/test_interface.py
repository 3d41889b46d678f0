"""The public names: their documentation, and how their results print."""

import ast
import doctest
import inspect
import pickle
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import roughwave as rw
from tests.reports.samples import varied_record

ROOT = Path(__file__).parents[1]
RESULTS = ("Estimate", "InputError", "Record")


@pytest.mark.parametrize("name", rw.__all__)
def test_the_example_in_the_docstring_runs(name):
    text = inspect.getdoc(getattr(rw, name))
    example = doctest.DocTestParser().get_doctest(text, {"rw": rw, "np": np}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 0) == (0, True)


@pytest.mark.parametrize("name", [name for name in rw.__all__ if name not in RESULTS])
def test_every_parameter_and_result_is_documented(name):
    public = getattr(rw, name)
    text = inspect.getdoc(public)
    arguments = text.partition("Args:")[2].partition("\n\n")[0].replace(":", ",")
    row = next(
        line
        for line in (ROOT / "docs" / "api.md").read_text("utf-8").splitlines()
        if line.startswith(f"| `{name}(")
    )
    for parameter in inspect.signature(public).parameters:
        assert f" {parameter}," in arguments
        assert parameter in row
    assert inspect.isclass(public) or "Returns:" in text


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name
        for folder in ("app", "checks", "reports", "solver")
        for file in (ROOT / folder).rglob("*.py")
        for node in ast.parse(file.read_text("utf-8")).body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    )
    assert [name for name, count in names.items() if count > 1] == []


def cells(html):
    page = ElementTree.fromstring(f"<div>{html}</div>")
    return [[cell.text for cell in row] for row in page.iter("tr")], "".join(page.itertext())


def test_a_record_prints_as_a_summary_and_shows_as_a_table():
    record = varied_record("<b>&\x1b")
    assert isinstance(record, rw.Record)
    text = repr(record)
    assert text.startswith("Record: failed. 7 checks: 2 failed")
    assert len(text) < 1000
    assert "\x1b" not in text
    rows, words = cells(record._repr_html_())
    assert ["Rate M^H", "passed", "0.35", "0.3510", "exact value 0.35, tolerance 0.03"] in rows
    assert "variance.scales" in words
    assert "<b>&" in words


@pytest.mark.parametrize("hurst", [0.35, None])
def test_an_estimate_prints_as_a_summary_and_shows_as_a_table(hurst):
    v = rw.simulate(rw.Model(0.35, u0=np.cos), rw.Mesh(64, 64, 0.5, 0.5, 0.4), seed=1)[0]
    found = rw.estimate(v, 0.5, 0.5, np.ones_like, hurst)
    assert isinstance(found, rw.Estimate)
    (_, theta, index, _), words = cells(found._repr_html_())
    assert float(theta[1]) == pytest.approx(found.theta, rel=0.01)
    assert (index[2] is None) == (hurst is not None)
    assert repr(found).splitlines()[1].split() == " ".join(theta).split()
    assert "wrong-F" in words
    assert "wrong-F" in repr(found)


def test_a_refusal_carries_its_name_even_to_another_process():
    with pytest.raises(rw.InputError) as caught:
        rw.estimate(np.zeros((20, 20)), 0.5, 0.5, np.tanh)
    sent = pickle.loads(pickle.dumps(caught.value))
    assert (sent.name, str(sent)) == ("vanishing-F", str(caught.value))
    with pytest.raises(rw.InputError) as caught:
        rw.Model(0.1)
    assert caught.value.name is None
