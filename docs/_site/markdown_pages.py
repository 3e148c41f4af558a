"""The pages are plain Markdown, which reads well in the repository. This adds what a site needs."""

import re

CODE = re.compile(r"(^```.*?^```|`[^`]+`|\$\$.+?\$\$|\$[^$]+\$)", re.DOTALL | re.MULTILINE)
CHANGELOG = "../CHANGELOG.md"


def with_navigation(text, readme):
    """The README's table of pages follows the text, and each row is a group in the sidebar."""
    table = readme.partition("## Documentation\n")[2].partition("\n## ")[0]
    table = table.replace("(CHANGELOG.md)", "(changelog.md)").replace("](docs/", "](")
    for caption, cell in re.findall(r"^\| (.+?) \| (\[.+)$", table, re.MULTILINE):
        pages = re.findall(r"\]\(([\w-]+)\.md\)", cell)
        lines = ["", "```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```", ""]
        table += "\n".join(lines)
    return text + table


def with_plain_subscripts(text):
    """Markdown would take the underscores of a†_j a_{j+1} for emphasis, and drop them."""
    pieces = CODE.split(text)
    pieces[::2] = [re.sub(r"(?<=[^\w\s\\])_", r"\\_", piece) for piece in pieces[::2]]
    return "".join(pieces)


def expand(app, page, source):
    text = source[0]
    if page.startswith("reference/"):
        return
    if page == "index":
        text = with_navigation(text, (app.srcdir.parent / "README.md").read_text(encoding="utf-8"))
    elif page == "changelog":
        app.env.note_dependency(CHANGELOG)
        text = (app.srcdir / CHANGELOG).read_text(encoding="utf-8").replace("](docs/", "](")
    source[0] = with_plain_subscripts(text.replace(f"]({CHANGELOG}", "](changelog.md"))


def setup(app):
    app.connect("source-read", expand)
    return {"parallel_read_safe": True}
