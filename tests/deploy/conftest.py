import shutil
import uuid

import pytest
from harness import BUILD, ROOT, require, shell


@pytest.fixture(scope="session")
def debs(tmp_path_factory):
    """Both packages, by name."""
    require("dpkg-shlibdeps")
    folder = tmp_path_factory.mktemp("debs")
    shell("cpack", "-B", folder, cwd=BUILD)
    return {path.name.split("_")[0]: path for path in folder.glob("*.deb")}


@pytest.fixture(scope="session")
def checkout(base_image, debs, tmp_path_factory):
    """What the image and the example need of a checkout, with the package already built."""
    folder = tmp_path_factory.mktemp("checkout")
    for name in ("deploy", "examples", "packages"):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("dev", ".dockerignore"):
        shutil.copy(ROOT / name, folder)
    (folder / "build").mkdir()
    shutil.copy(debs["walkman"], folder / "build")
    shell("chmod", "-R", "a+rX", folder)
    return folder


@pytest.fixture(scope="session")
def image_settings(base_image, debs):
    """The variables that the Compose file reads."""
    image = f"walkman-test-{uuid.uuid4().hex[:8]}"
    yield {
        "WALKMAN_BASE": base_image,
        "WALKMAN_DEB": f"build/{debs['walkman'].name}",
        "WALKMAN_IMAGE": image,
        "WALKMAN_PAGE_PORT": "",
    }
    shell("docker", "rmi", image, status=None)
