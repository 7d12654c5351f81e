import pytest

from riskterrain.viewer.opengl import opengl_problem


@pytest.fixture
def opengl():
    if problem := opengl_problem():
        pytest.skip(problem)
