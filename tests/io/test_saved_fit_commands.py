"""A saved fit that cannot be refitted goes through the commands as its own peels."""

import json
import subprocess
import sys

import pytest


@pytest.mark.parametrize("path", ["wham-georges-bank", "wham-georges-bank/mod.rds"])
def test_a_wham_fit_is_diagnosed_from_its_peels(shared, path):
    def run(command):
        arguments = [sys.executable, "-m", "retrolib", command, str(shared / "field" / "outputs" / path), "--json"]
        return json.loads(subprocess.run(arguments, check=True, capture_output=True).stdout)

    assert run("diagnose") == run("rho")
