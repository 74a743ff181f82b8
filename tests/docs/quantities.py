"""Makes the manual's page of quantities from the glossary: `python -m tests.docs.quantities`."""

from pathlib import Path

from parabayes.inference.words.glossary import SECTIONS

PATH = Path(__file__).parents[2] / "docs" / "quantities.md"
OPENING = """# Quantities

A quantity has a name in CSV, JSON and Python, and a label in reports and on the screen. Each
model's page gives the equations, and the few quantities that are its alone.
"""


def page():
    parts = [OPENING]
    for title, entries in SECTIONS.items():
        rows = [f"| `{name}` | {it.label} | {it.meaning} |\n" for name, it in entries.items()]
        parts.append(f"## {title}\n\n| Name | Label | Meaning |\n|---|---|---|\n{''.join(rows)}")
    return "\n".join(parts)


if __name__ == "__main__":
    PATH.write_text(page(), "utf-8")
