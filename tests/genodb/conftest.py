import shutil

import pytest

import genodb
from tests.api.serving import load


@pytest.fixture(scope="session")
def loaded_folder(tmp_path_factory):
    load(path := tmp_path_factory.mktemp("folder"))
    return path


@pytest.fixture
def folder(loaded_folder, tmp_path_factory):
    """The server's collection, in a copy for this test."""
    return shutil.copytree(loaded_folder, tmp_path_factory.mktemp("copy") / "data")


@pytest.fixture(params=["folder", "server"])
def client(request):
    """Each test that takes this runs on both."""
    on_folder = request.param == "folder"
    place = request.getfixturevalue("folder") if on_folder else request.getfixturevalue("writable").url
    with genodb.open(place) as opened:
        yield opened
