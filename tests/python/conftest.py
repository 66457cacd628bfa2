import numpy as np
import pandas as pd
import pytest


def make_frame(seed, rows=150):
    random = np.random.default_rng(seed)
    age = random.normal(50 + 3 * seed, 10, rows)
    dose = random.choice(["low", "middle", "high"], rows)
    smoker = random.random(rows) < 0.4
    t = (age - 55) / 20 + 0.5 * (dose == "high") + 0.4 * smoker
    frame = pd.DataFrame(
        {
            "age": age,
            "dose": pd.Categorical(dose, ["low", "middle", "high"]),
            "smoker": smoker,
            "land": random.choice(["DE", "NA", "None"], rows),
            "stage": pd.Categorical(random.integers(1, 4, rows)),
            "y": t + random.normal(size=rows),
            "sick": (random.random(rows) < 1 / (1 + np.exp(-t))).astype(int),
            "visits": random.poisson(np.exp(t)),
            "days": random.exponential(np.exp(-t)),
        },
        index=np.arange(rows) + 1000 * seed,
    )
    for name in ("age", "dose", "land"):
        frame.loc[frame.index[random.random(rows) < 0.03], name] = None
    return frame


@pytest.fixture
def frames():
    return {name: make_frame(seed) for seed, name in enumerate(["east", "north", "south"])}


@pytest.fixture
def pooled(frames):
    return pd.concat([frame.assign(site=name) for name, frame in frames.items()])


def pytest_collection_modifyitems(items):
    """The frames have gaps on purpose. Any other note is a surprise."""
    filters = (
        "error::walkman.Note",
        "ignore:rows left out for a gap:walkman.Note",
        "error::pytest.PytestUnhandledThreadExceptionWarning",
    )
    for item in items:
        if not item.get_closest_marker("filterwarnings"):
            item.add_marker(pytest.mark.filterwarnings(*filters))
