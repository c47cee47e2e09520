"""The examples of docs/command-line.md run as typed, and print what follows `# ->`."""

import re
import shlex
import subprocess
from pathlib import Path

from tests.conftest import run_cli

PAGE = Path(__file__).parents[2] / "docs" / "command-line.md"


def test_the_examples_run(dsn, schema, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GEOREACH_DSN", dsn)
    script = "".join(re.findall(r"^```sh\n(.*?)^```", PAGE.read_text("utf-8"), re.MULTILINE | re.DOTALL))
    for line in script.replace("\\\n", "").replace("--schema stream", f"--schema {schema}").splitlines():
        program, *arguments = shlex.split(line, comments=True)
        if program != "georeach":
            subprocess.run(line, shell=True, check=True)
            continue
        result = run_cli(*arguments)
        assert result.exit_code == 0, (line, result.output)
        if shown := line.partition("# ->")[2]:
            assert result.stdout.split() == shown.split(), line
    assert {"downstream.gpkg", "downstream.html"} <= {path.name for path in tmp_path.iterdir()}
