import pytest

import extinction_lib


@pytest.fixture(params=["gillespie", "anderson"])
def simulator(request):
    """Each test that takes this runs once for each exact simulator."""
    return getattr(extinction_lib, request.param)
