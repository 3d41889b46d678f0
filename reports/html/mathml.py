"""LaTeX as native MathML, which needs no script and no font file."""

import html
import re
from xml.etree.ElementTree import Element, tostring

from latex2mathml.converter import convert_to_element
from markupsafe import Markup, escape

_WIDE_SPACES = ("1em", "2em")  # \quad and \qquad
_RELATIONS = ("=", "≤", "≥", "≈", "⟹")
_UNWANTED = ("href", "style", "src")  # a formula may neither link nor load anything
_FUNCTIONS = ("sin", "cos", "sinh", "cosh", "tanh", "log", "exp")
# A lone letter, so that a name such as my_solver stays as it is.
_SUBSCRIPT = re.compile(r"(?<![\w./\\-])([^\W\d_])_([A-Za-z0-9])(?!\w|\.\w)")
_SUPERSCRIPT = re.compile(r"(?<=[\w)|])\^(?:\(([^()<>]{1,12})\)|(\d*[^\W\d_]\b|\d+))")
_CODE = re.compile(r"`([^`<>]+)`")


def prose_html(text: str) -> Markup:
    """A claim's plain words, with Ψ_H, M^H and `names` set as they are meant."""
    marked = with_indices(str(escape(text)), "<sub>{}</sub>", "<sup>{}</sup>")
    return Markup(_CODE.sub(r"<code>\1</code>", marked))


def with_indices(escaped: str, below: str, above: str) -> str:
    """Put each subscript into the template `below`, and each superscript into `above`."""
    marked = _SUBSCRIPT.sub(lambda match: match[1] + below.format(match[2]), escaped)
    return _SUPERSCRIPT.sub(lambda match: above.format(match[1] or match[2]), marked)


def formula_html(latex: str) -> Markup:
    """Browsers never break a <math>, so each clause is cut before its relations to let it wrap."""
    try:
        root = convert_to_element(latex.replace(r"\not\to", r"\nrightarrow"))
    except Exception:  # its errors share no base class, and a formula must not cost the report
        return Markup("<code>{}</code>").format(latex)
    for element in root.iter():
        element.text = element.text and html.unescape(element.text)
    for element in root.iter():
        _set_like_tex(element)
    clauses: list[list[list[Element]]] = [[[]]]
    depth = 0
    for element in root[0]:
        if element.text in ("(", "["):
            depth += 1
        elif element.text in (")", "]"):
            depth -= 1
        if element.tag == "mspace" and element.get("width") in _WIDE_SPACES:
            clauses.append([[]])
        elif element.text in _RELATIONS and depth <= 0:
            clauses[-1].append([element])
        else:
            clauses[-1][-1].append(element)
    return Markup("").join(
        Markup("<span>{}</span>").format(Markup("").join(map(_math, filter(None, pieces))))
        for pieces in clauses
    )


def _set_like_tex(element: Element) -> None:
    """Mend what MathML Core, which is all that Chromium has, would set otherwise than TeX."""
    for name in _UNWANTED:
        element.attrib.pop(name, None)
    text = element.text or ""
    if element.tag == "mo" and text in ("|", "‖", "/"):
        element.attrib.update(lspace="0", rspace="0")
    elif element.tag == "mi" and text in ("~", "∼"):
        element.tag, element.text = "mo", "∼"
    elif element.tag == "mi" and text in _FUNCTIONS:
        element.tag = "mo"
        element.attrib.update(lspace="0.17em", rspace="0.1em")
    elif element.tag == "mi" and len(text) == 1 and "Α" <= text <= "Ω":
        element.set("mathvariant", "normal")
    elif text == "1" and element.get("mathvariant") == "bold":
        element.text = "𝟏"
    elif element.tag == "msub" and element[0].text in ("∑", "sup", "max", "min", "lim"):
        element.tag = "munder"


def _math(elements: list[Element]) -> Markup:
    math = Element("math", displaystyle="true")
    math.extend(elements)
    return Markup(tostring(math, encoding="unicode", short_empty_elements=False))
