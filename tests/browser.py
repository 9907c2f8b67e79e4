"""A real Chromium that can reach no host. A test imports both fixtures and uses `open_page`."""

import shutil

import pytest

# Chromium calls home on its own; with these no name resolves and nothing runs in the background.
# With the older spelling ~NOTFOUND it still opens a socket towards a public resolver, to probe for IPv6.
OFFLINE = [
    "--host-resolver-rules=MAP * ^NOTFOUND",
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--no-pings",
]


def launch_chromium(playwright):
    for name in ("chromium", "chromium-browser", "google-chrome"):
        if program := shutil.which(name):
            return playwright.chromium.launch(executable_path=program, args=OFFLINE)
    pytest.skip("there is no chromium, chromium-browser or google-chrome on PATH")


@pytest.fixture(scope="module")
def chromium():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = launch_chromium(playwright)
        yield browser
        browser.close()


@pytest.fixture
def open_page(chromium):
    """Opens a file. The test fails if a page logs an error, opens a dialog or asks for anything else."""
    context = chromium.new_context(viewport={"width": 1100, "height": 900}, offline=True)
    problems = []

    def open_file(path):
        page, address = context.new_page(), path.resolve().as_uri()

        def on_request(request):
            if request.url != address and not request.url.startswith(("data:", "blob:", "about:")):
                problems.append(f"request for {request.url}")

        def on_dialog(dialog):
            problems.append(f"dialog: {dialog.message}")
            dialog.dismiss()

        page.on("request", on_request)
        page.on("dialog", on_dialog)
        page.on("pageerror", lambda error: problems.append(f"error: {error}"))
        page.on("console", lambda line: line.type == "error" and problems.append(f"console: {line.text}"))
        page.goto(address)
        return page

    yield open_file
    context.close()
    assert problems == []
