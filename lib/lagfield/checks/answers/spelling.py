"""Cut a typed formula into numbers, names and signs, whatever its spelling."""

import re
import unicodedata
from collections.abc import Collection

LONGEST = 5000
_GREEK = {
    letter: unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    for letter in "αβγδεζηθκλμνξπρστφχψω"
}
_GREEK |= {letter.upper(): name.capitalize() for letter, name in _GREEK.items()}
_SYNONYMS = {
    **dict.fromkeys(["lam", "lamb", "lamda", "lmbda"], "lambda"),
    **dict.fromkeys(["eps", "varepsilon"], "epsilon"),
    **dict.fromkeys(["sigmasq", "sigmasquared"], "sigma2"),
    **{"varphi": "phi", "vartheta": "theta"},
}
_SIGNS = {
    **dict.fromkeys(["×", "·", "⋅", "∗", r"\cdot", r"\times"], "*"),
    **dict.fromkeys(["−", "–"], "-"),
    **dict.fromkeys(["$", r"\left", r"\right", r"\,"], " "),
    **{"**": "^", "÷": "/", ";": ",", r"\dfrac": " frac", r"\tfrac": " frac", "\\": " "},
}
# What Python makes of the start of \frac, \theta, ... in a text with no r before its quotes.
_ESCAPED = re.compile(
    r"\f(?=rac)|\t(?=heta|au|imes|frac)|\r(?=ho|ight)|\n(?=u\b)|[\a\x08\v](?=[a-z])"
)
_ESCAPES = dict(zip("\a\b\f\n\r\t\v", "abfnrtv", strict=True))
_LEFT_SIDE = re.compile(r"^\s*[^\W\d]\w*(\([\w, ]*\)|\[[\w, ]*\]|\{[\w, ]*\})?\s*=")
_TOKEN = re.compile(
    r"(?P<number>(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3}(?!\d))?)"
    r"|(?P<name>[A-Za-z][A-Za-z0-9_]*)|//|\S",
    re.ASCII,
)


class Unreadable(ValueError):
    """The text is no formula. The message goes after the name of the answer."""


def tokens(text: str, symbols: Collection[str], reserved: Collection[str]) -> list[str]:
    """The pieces of `text`. A run of letters is split if it consists of known names.

    `symbols` are those of the question, and `reserved` are the names of functions and constants.
    """
    if len(text) > LONGEST:
        raise Unreadable("is too long for a formula")
    text = _in_ascii(text)
    for name in symbols:
        if indexed := re.fullmatch(r"([A-Za-z]+)(\d+)", name):  # gamma(0) is the symbol gamma0
            stem, index = indexed.groups()
            if stem not in symbols:
                text = re.sub(rf"{stem}[(\[]{index}[)\]]", f"{name} ", text)
    if re.search(r"\^\s*-?\d+(?![eE][-+]?\d)[A-Za-z]", text):
        raise Unreadable("can be read in two ways. Put brackets around the exponent")
    found = []
    for match in _TOKEN.finditer(text):
        if match["name"]:
            found += _names(match["name"], symbols, reserved)
        else:
            found.append(match[0].replace("_", "") if match["number"] else match[0])
    return found


def symbol(name: str) -> str:
    """The one spelling of a symbol that is compared: φ₁, φ_1 and phi_1 are all phi1."""
    name = _in_ascii(name).strip().replace("_", "")
    stem = name.rstrip("0123456789")
    return _SYNONYMS.get(stem, stem) + name[len(stem) :]


def _in_ascii(text: str) -> str:
    text = _ESCAPED.sub(lambda match: "\\" + _ESCAPES[match[0]], text)
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿʰʲᵏᵐᵖᵗ]+", r"^(\g<0>)", text)
    text = re.sub("[₀-₉ₙₕⱼₖₘₚₜ]+", r"_\g<0> ", text)
    text = unicodedata.normalize("NFKC", text)
    for sign, plain in _SIGNS.items():
        text = text.replace(sign, plain)
    for letter, name in _GREEK.items():
        text = re.sub(f"(?<!_){letter}", f" {letter}", text)
        text = re.sub(f"{letter}(?=[A-Za-z])", f"{letter} ", text).replace(letter, name)
    text = re.sub(r"#.*|\b(np|numpy|math|sp|sympy)\.", "", text)
    text = re.sub(r"_\{(\w+)\}", r"_\1 ", text)
    return _LEFT_SIDE.sub("", text).strip().removesuffix(".")


def _names(run: str, symbols: Collection[str], reserved: Collection[str]) -> list[str]:
    """`run` as a product of known names, such as a, z for az; or else as one unknown name."""
    whole = symbol(run)
    greek = {*_GREEK.values(), *_SYNONYMS}
    if not symbols or whole in {*symbols, *reserved, *greek} or re.search(r"_\D", run):
        return [whole]
    known = sorted({*symbols, *reserved, *greek}, key=len, reverse=True)
    pieces = re.findall("|".join(map(re.escape, known)), whole)
    return [symbol(piece) for piece in pieces] if "".join(pieces) == whole else [whole]
