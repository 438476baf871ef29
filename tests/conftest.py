import pytest

from hyperfe2.errors import UnsupportedError
from hyperfe2.meshing.session import gmsh_session


@pytest.fixture
def gmsh():
    try:
        with gmsh_session():
            pass
    except UnsupportedError as error:
        pytest.skip(str(error))
