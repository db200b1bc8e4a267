from pathlib import Path

import pytest

import coneflow

# The tests run in the checkout, or from a copy with the examples beside it.
EXAMPLES = next(folder / "examples" for folder in Path(__file__).parents if (folder / "examples").is_dir())


@pytest.fixture
def examples():
    return EXAMPLES


@pytest.fixture
def mesh():
    return EXAMPLES / "mesh.m"


@pytest.fixture
def case(mesh):
    return coneflow.read(mesh)


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
