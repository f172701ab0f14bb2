"""Runs the cases of the reference folder, where that is at hand."""

import subprocess
import sys

import pytest


@pytest.mark.parametrize("name", ["ecosystem", "typed_files", "validity"])
def test_the_reference_cases_pass(reference_file, tmp_path, name):
    file = reference_file(f"cases/test_{name}.py")
    line = [sys.executable, "-B", "-m", "pytest", "-q", "-p", "no:cacheprovider", file]
    finished = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stdout
