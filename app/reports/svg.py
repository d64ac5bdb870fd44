"""Making matplotlib's SVG fit to stand in a page."""

import re
from xml.etree import ElementTree

_REFERENCE = re.compile(r"url\(#(.+)\)|#(.+)")
_LONG_DECIMALS = re.compile(r"(\.\d\d)\d+")
_GEOMETRY = ("d", "x", "y", "width", "height", "transform", "viewBox")
_XLINK = "{http://www.w3.org/1999/xlink}href"


def for_a_page(document: bytes, prefix: str, title: str) -> str:
    """Styles become attributes, which a strict security policy allows, and ids become unique in the page."""
    root = ElementTree.fromstring(document)
    ids: dict[str, str] = {}
    for element in list(root.iter()):
        element.tag = element.tag.rpartition("}")[2]
        element[:] = [child for child in element if not child.tag.endswith(("}metadata", "}style"))]
        element.tail = None
        if element.tag != "text":
            element.text = None
        attributes = element.attrib
        for declaration in attributes.pop("style", "").split(";"):
            name, _, value = declaration.strip().partition(": ")
            if value and name != "font-family":
                attributes[name] = value
        for name in _GEOMETRY:
            if name in attributes:
                attributes[name] = " ".join(_LONG_DECIMALS.sub(r"\1", attributes[name]).split())
        if _XLINK in attributes:
            attributes["href"] = attributes.pop(_XLINK)
        for name, pattern in (("href", "#{}"), ("clip-path", "url(#{})")):
            if match := _REFERENCE.fullmatch(attributes.get(name, "")):
                attributes[name] = pattern.format(ids.setdefault(match[1] or match[2], f"{prefix}-{len(ids)}"))
    for element in root.iter():
        if (old := element.attrib.pop("id", None)) in ids:
            element.set("id", ids[old])
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": title}
    return ElementTree.tostring(root, encoding="unicode")
