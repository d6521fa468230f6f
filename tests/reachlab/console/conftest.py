import pytest
from playwright.sync_api import expect

from tests.reachlab.console.operators import hand_fed

expect.set_options(timeout=60_000)


@pytest.fixture
def console(tmp_path):
    with hand_fed(tmp_path) as console:
        yield console


@pytest.fixture
def page(browser):
    """What a laptop's browser leaves of 1366 × 768. Any script error or policy breach fails."""
    page, errors = browser.new_page(viewport={"width": 1366, "height": 650}), []
    page.on("pageerror", lambda error: errors.append(error.stack))
    page.on("console", lambda said: "Policy" in said.text and errors.append(said.text))
    yield page
    page.close()
    assert not errors
