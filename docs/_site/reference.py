"""One page for each name that docs/api.md lists, and tables there that lead to them."""

import re
import shutil
from importlib import import_module
from inspect import isclass

MODULE = re.compile(r"## `([\w.]+)`")
NAMES = re.compile(r"`\w+`(,\s`\w+`)*")
FOLDER = "reference"


def paragraphs(text):
    """Each paragraph with its module, and with its names if it only lists those."""
    module = None
    for paragraph in text.strip().split("\n\n"):
        if heading := MODULE.fullmatch(paragraph):
            module = heading[1]
        yield paragraph, module, re.findall(r"\w+", paragraph) if NAMES.fullmatch(paragraph) else []


def page(module, name, seen):
    value, title = getattr(import_module(module), name), f"{module}.{name}"
    lines = [":orphan:", "", title, "=" * len(title), "", f".. currentmodule:: {module}", ""]
    if not callable(value):
        lines += [f".. data:: {name}", f"   :value: {value!r}"]
    else:
        lines.append(f".. auto{'class' if isclass(value) else 'function'}:: {name}")
    if isclass(value) and issubclass(value, Exception):
        lines.append("   :show-inheritance:")
    if isclass(value) and value.__base__.__module__.startswith("sympy"):
        lines.append("   :no-inherited-members:")
    if isclass(value) and value in seen:  # exported by two modules
        lines.append("   :no-index:")
    seen.append(value)
    return "\n".join([*lines, "", ":doc:`All public names </api>`", ""])


def write_pages(app):
    shutil.rmtree(folder := app.srcdir / FOLDER, ignore_errors=True)
    folder.mkdir()
    seen = []
    for _, module, names in paragraphs((app.srcdir / "api.md").read_text(encoding="utf-8")):
        for name in names:
            # Some file systems cannot tell fgs.Levels from fgs.levels.
            suffix = "" if name.islower() else "-"
            (folder / f"{module}.{name}{suffix}.rst").write_text(page(module, name, seen), "utf-8")


def table(module, names):
    constants = [name for name in names if not callable(getattr(import_module(module), name))]
    lines = [f".. currentmodule:: {module}", "", ".. autosummary::", "   :signatures: none", ""]
    lines += [f"   {name}" for name in names if name not in constants]
    lines += [f"\n:data:`{name}`" for name in constants]
    return "\n".join(["```{eval-rst}", *lines, "```"])


def with_tables(app, name, source):
    if name == "api":
        source[0] = "\n\n".join(
            table(module, names) if names else paragraph
            for paragraph, module, names in paragraphs(source[0])
        )


def setup(app):
    app.connect("builder-inited", write_pages)
    app.connect("source-read", with_tables)
    return {"parallel_read_safe": True}
