import pytest
from releases import COMMITS

pytest.register_assert_rewrite("compare")


@pytest.fixture(params=COMMITS)
def version(request):
    """Of each earlier release."""
    return request.param
