import warnings

import pytest

from spatialfish.errors import InputWarning
from spatialfish.field_data.surveys.analysis import analyse_survey


@pytest.fixture
def file(tmp_path):
    """Write a CSV file whose lines are separated by spaces."""

    def write(lines, name="transects.csv"):
        path = tmp_path / name
        path.write_text("\n".join(lines.split()) + "\n", encoding="utf-8")
        return path

    return write


@pytest.fixture
def survey(file):
    """Analyse some lines. Surveys this small always warn, so tests read ``.warnings`` instead."""

    def analyse(lines, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            return analyse_survey(file(lines), **options)

    return analyse
