import shutil

import numpy as np
import pytest

from seisloc_tui import api
from seisloc_tui.project.samples import find_sample
from seisloc_tui.project.store import Project
from tests import synthetic
from tests.tui.driving import project_of


@pytest.fixture(scope="session")
def planted():
    """Twelve events without noise, but for the P of e7 at S03, which is 1.5 s late."""
    rng = np.random.default_rng(4)
    made = synthetic.catalogue(
        synthetic.scattered_stations(rng, 9, 45), synthetic.scattered_events(rng, 12, 10, (4, 8))
    )
    return made.delayed(1.5 * ((made.event == 7) & (made.station == 3) & (made.dataset.picks.phase == "P")))


@pytest.fixture
def project(planted, tmp_path):
    """Located by plain least squares, so that the wrong pick does harm."""
    return project_of(tmp_path, planted.dataset, preset="plain")


@pytest.fixture(scope="session")
def lingwu_file(tmp_path_factory):
    return project_of(
        tmp_path_factory.mktemp("lingwu"), api.read_files(find_sample("lingwu").inputs).dataset
    ).path


@pytest.fixture
def lingwu(lingwu_file, tmp_path):
    return Project(shutil.copy(lingwu_file, tmp_path))
