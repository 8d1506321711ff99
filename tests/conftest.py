from dataclasses import dataclass

import matplotlib
import pytest

import enrt_bridge as eb
from enrt_bridge._cli import main

matplotlib.use("Agg")


@dataclass
class Run:
    status: int
    out: str
    err: str


@pytest.fixture
def enrt(capsys):
    """Run the command in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Run(stopped.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def example_result():
    return eb.analyze(eb.example_trial(), best="min")
