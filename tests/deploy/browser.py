"""A page as headless Chromium builds it."""

from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

from harness import shell

BROWSER = "chromium-headless-shell"
MARKUP = "<img src=x onerror=\"document.title='run'\"><b>&amp;"


class Page(HTMLParser):
    VOID = {"meta", "link", "img"}

    def __init__(self, text):
        super().__init__()
        self._tree = TreeBuilder()
        self.feed(text.strip())
        self.root = self._tree.close()

    def handle_starttag(self, tag, attrs):
        self._tree.start(tag, dict(attrs))
        if tag in self.VOID:
            self._tree.end(tag)

    def handle_endtag(self, tag):
        self._tree.end(tag)

    def handle_data(self, data):
        self._tree.data(data)

    def part(self, name):
        return self.root.find(f".//*[@id='{name}']")

    def text(self, name):
        return "".join(self.part(name).itertext())

    def marked(self, name, mark):
        return [e for e in self.part(name).iter() if mark in e.get("class", "").split()]

    def rows(self, name):
        rows = self.part(name).findall(".//tbody/tr")
        return [["".join(cell.itertext()) for cell in row] for row in rows]


def open_page(url, folder):
    done = shell(
        *(BROWSER, "--no-sandbox", "--disable-gpu", "--no-proxy-server"),
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        f"--user-data-dir={folder / 'browser'}",
        *("--enable-logging=stderr", "--virtual-time-budget=500", "--dump-dom", url),
    )
    # Errors in scripts and shapes, and whatever the content policy blocks, go to the console.
    assert [line for line in done.stderr.splitlines() if ":CONSOLE" in line] == []
    assert "NaN" not in done.stdout and "undefined" not in done.stdout
    return Page(done.stdout)
