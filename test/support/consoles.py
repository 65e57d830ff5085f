"""The console's and the player's pages in Chromium."""

from contextlib import contextmanager
from urllib.parse import urlsplit

# Software rendering would otherwise take every core, for as long as the page is open.
_FEW_FRAMES = """
window.requestAnimationFrame = draw => setTimeout(() => draw(performance.now()), 400);
window.cancelAnimationFrame = clearTimeout;
"""


@contextmanager
def console_page(browser, url):
    """The page, which must ask nothing of any other server, and report no error."""
    page = browser.new_page(viewport={"width": 860, "height": 600}, device_scale_factor=0.5)
    page.set_default_timeout(120_000)
    page.add_init_script(_FEW_FRAMES)
    addresses, errors = [], []
    page.on("request", lambda request: addresses.append(request.url))
    page.on("websocket", lambda socket: addresses.append(socket.url))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("console", lambda note: note.type == "error" and errors.append(note.text))
    page.goto(url)
    page.add_style_tag(content="#webgl-software-rendering { display: none }")  # It covers buttons.
    page.get_by_text("Time", exact=True).wait_for()
    yield page
    page.close()
    asked = (a.removeprefix("blob:") for a in addresses if not a.startswith("data:"))
    assert {urlsplit(address).netloc for address in asked} == {urlsplit(url).netloc}
    assert errors == []  # A request that the page's policy blocks would be among them.


def value_of(page, label, value):
    """The readout's row that has exactly this label and value."""
    row = page.locator(".readout p").filter(has=page.get_by_text(label, exact=True))
    return row.filter(has=page.get_by_text(value, exact=True))
