"""Writes reference.md from the docstrings of the public names: python docs/reference.py"""

import inspect
import re
from pathlib import Path

import dualform

PLAIN = {
    "__version__": "The release, as text.",
    "Value": "The type of a key whose value is a number, or the name of a variable or constant.",
}
MEMBERS = {
    "Case": ("data", "with_data"),
    "Result": ("converged", "sensitivities", "report", "figures", "to_dict"),
    "Table": ("contribute",),
}


def signature(thing):
    if not inspect.isfunction(thing):
        return ""
    parameters = inspect.signature(thing).parameters.values()
    plain = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return str(inspect.Signature(plain))


def entry(name, thing):
    text = PLAIN.get(name) or inspect.cleandoc(thing.__doc__)
    yield f"### `{name}{signature(thing)}`\n\n{text}\n"
    for member in MEMBERS.get(name, ()):
        own = getattr(thing, member)
        yield f"- `{member}{signature(own)}`: " + re.sub(r"\s+", " ", own.__doc__)
    yield from [""] * (name in MEMBERS)


def page():
    lines = ["# Reference\n\nEvery public name. `python docs/reference.py` writes this page.\n"]
    for module in (dualform, dualform.extend):
        lines.append(f"## `{module.__name__}`\n")
        for name in (name for name in module.__all__ if name != "extend"):
            lines += entry(name, getattr(module, name))
    return "\n".join(lines)


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(page(), encoding="utf-8")
