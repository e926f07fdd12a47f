import os

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Compile UMATs afresh, and leave the user's cache alone."""
    os.environ["FE_SPECTRAL_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture
def command(capsys):
    """Run the command line in this process; return its status and all that it printed."""
    from fe_spectral.cli import main

    def run(*words):
        status = main(list(map(str, words)))
        captured = capsys.readouterr()
        assert status != 70, captured.err
        return status, captured.out + captured.err

    return run
