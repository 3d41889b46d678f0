import json
from pathlib import Path

import pytest

from roughwave.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Estimate from the file with that name or stem. Gives the JSON, or the text of a refusal."""
    monkeypatch.chdir(tmp_path)

    def run(flags="", file="f"):
        (path,) = [Path(file)] if Path(file).exists() else Path().glob(f"{file}.*")
        status = main(["estimate", str(path), "--F", "1", "--json", *flags.split()])
        shown = capsys.readouterr()
        return shown.err if status == 2 else json.loads(shown.out)

    return run
