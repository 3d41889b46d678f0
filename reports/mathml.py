"""LaTeX as native MathML, which needs no script and no font file."""

import html
from xml.etree.ElementTree import Element, tostring

from latex2mathml.converter import convert_to_element
from markupsafe import Markup

_WIDE_SPACES = ("1em", "2em")  # \quad and \qquad
_UNWANTED = ("href", "style", "src")  # a formula may neither link nor load anything


def formula_html(latex: str) -> Markup:
    """One <math> to each part between \\quad spaces, so that a long claim wraps on a phone."""
    try:
        root = convert_to_element(latex)
    except Exception:  # its errors share no base class, and a formula must not cost the report
        return Markup("<code>{}</code>").format(latex)
    for element in root.iter():
        _tidy(element)
    parts: list[list[Element]] = [[]]
    for element in root[0]:
        if element.tag == "mspace" and element.get("width") in _WIDE_SPACES:
            parts.append([])
        else:
            parts[-1].append(element)
    return Markup("").join(_math(part) for part in parts if part)


def _tidy(element: Element) -> None:
    if element.text:
        element.text = html.unescape(element.text)
    for name in _UNWANTED:
        element.attrib.pop(name, None)


def _math(elements: list[Element]) -> Markup:
    math = Element("math", displaystyle="true")
    math.extend(elements)
    return Markup(tostring(math, encoding="unicode", short_empty_elements=False))
