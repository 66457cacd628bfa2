import pytest

# How a result was reached may differ between releases; what it says may not.
ROUTE = {"job", "hops", "bytes", "seconds", "optimality", "notes", "depth", "update", "arguments"}
ROUTE |= {"submitted_at"}
MAKER = {
    "version"
}  # Of the program that gives the result, which need not be the one that stored it.


def check_holds(new, old, path="", ignore=(), tolerance=0):
    """Everything in the JSON value `old` is in `new`, which may have more fields."""
    if isinstance(old, dict):
        for key in old.keys() - set(ignore):
            assert key in new, f"{path}.{key} is gone"
            check_holds(new[key], old[key], f"{path}.{key}", (), tolerance)
    elif isinstance(old, list):
        assert len(new) == len(old), path
        for k, pair in enumerate(zip(new, old, strict=True)):
            check_holds(*pair, f"{path}[{k}]", (), tolerance)
    elif isinstance(old, int | float):
        assert new == pytest.approx(old, rel=tolerance or 1e-12, abs=tolerance), path
    else:
        assert new == old, path


def check_same_result(new, old):
    check_holds(new, old, ignore=MAKER)


def check_same_fit(new, old):
    check_holds(new, old, ignore=ROUTE | MAKER, tolerance=1e-5)
