import csv
import shutil
import subprocess
from dataclasses import replace

import pytest

from roughwave.reports.error_tables import errors_csv, errors_latex
from tests.reports.studies import errors_table, measured, study


def test_the_csv_names_each_table_in_the_same_columns():
    run = study(measured(), measured("time"), measured("equation", 2, steps=["0.0245437"]))
    header, *rows = csv.reader(errors_csv(run).splitlines())
    assert ",".join(header) == "hurst,noise,dx,dt,error,error_se,order,order_se"
    names = ["additive"] * 5 + ["time"] * 5 + ["time-finest"] * 4 + ["equation"]
    assert [row[1] for row in rows] == names
    assert rows[-1][2:] == ["0.0245437", "0.01227185", "0.0006024", "", "", ""]


def test_a_caption_gives_an_order_only_for_the_errors_that_it_was_fitted_to():
    run = study(measured("time"), measured("space", fitted=False), measured("equation", 2))
    exact, finest, hidden, _, smooth = errors_latex(run).split("\n\n")
    assert r"400 paths. The fitted order is $0.350$ (95\% interval $0.344$" in exact
    assert "The order" not in finest + hidden
    assert "{Error without noise. The fitted order is $2.000$.}" in smooth
    assert r"$1/256$ & $1/512$ & $1.526 \times 10^{-5}$ & $2.000$ \\" in smooth


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="TeX is not installed")
def test_the_tables_compile_without_a_package(tmp_path):
    awkward = errors_table("Error in u_t, 5% & #1", 2, steps=["1e-05"])
    checks = measured("time"), measured("equation", 2), replace(measured(), tables=(awkward,))
    tables = errors_latex(study(*checks))
    paper = rf"\documentclass{{article}}\begin{{document}}{tables}\end{{document}}"
    (tmp_path / "paper.tex").write_text(paper, "ascii")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
