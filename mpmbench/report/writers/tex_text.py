"""Any text in ASCII that plain pdflatex can set."""

import re
import unicodedata

from mpmbench.report.blocks import printable

OGONEK = (
    r"\ProvideTextCommand{\k}{OT1}[1]{\leavevmode{\ooalign{#1\crcr\hidewidth\lower.85ex\hbox{$\lhook$}\kern.03em}}}"
)
"""TeX's default fonts have every other accent."""

_NAMED = {"\\": "backslash", "~": "asciitilde", "^": "asciicircum", "<": "less", ">": "greater", "|": "bar"}
_COMMANDS = (
    "ß ss,ø o,Ø O,ł l,Ł L,æ ae,Æ AE,œ oe,Œ OE,\u0131 i,§ S,¶ P,£ pounds,… dots,© copyright,® textregistered,"
    "™ texttrademark,° textdegree,€ texteuro,• textbullet,¡ textexclamdown,¿ textquestiondown"
)
_MATHS = (
    "≈ approx,† dagger,‡ ddagger,\u00d7 times,÷ div,± pm,· cdot,⋅ cdot,≤ leq,≥ geq,≠ neq,≡ equiv,\u223c sim,∞ infty,"
    "→ rightarrow,← leftarrow,↔ leftrightarrow,↑ uparrow,↓ downarrow,⇒ Rightarrow,√ surd,∈ in,∂ partial,∇ nabla,"
    "∑ Sigma,∏ Pi,∆ Delta,\u2113 ell,\u2217 ast,⋆ star,★ star,⊕ oplus,⊗ otimes,∘ circ,∩ cap,\u222a cup,¬ neg,"
    "⟨ langle,⟩ rangle,« ll,» gg,ε varepsilon,ϵ epsilon,φ varphi,ϕ phi,ϑ vartheta,ς varsigma"
)
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi - pi rho - sigma tau upsilon phi chi psi "
    "omega"
)
_CAPITALS = "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P - Sigma T Upsilon Phi X Psi Omega"
_SYMBOLS = {
    **{chr(0x3B1 + place): rf"$\{name}$" if name != "-" else "$o$" for place, name in enumerate(_GREEK.split())},
    **{chr(0x391 + place): rf"$\{name}$" if name[1:] else name for place, name in enumerate(_CAPITALS.split())},
    **{entry[0]: rf"$\{entry[2:]}$" for entry in _MATHS.split(",")},
    **{entry[0]: rf"{{\{entry[2:]}}}" for entry in _COMMANDS.split(",")},
    **{char: rf"\text{name}{{}}" for char, name in _NAMED.items()},
    **{char: "\\" + char for char in "&%$#_{}"},
    **{"[": "{[}", "]": "{]}", "*": "{*}", "`": "{`}", '"': "{''}", "\u00a0": "~", "\u00ad": r"\-", "\u2044": "/"},
    **{"\u2010": "-", "\u2012": "{--}", "\u2013": "{--}", "\u2014": "{---}", "\u2212": "$-$", "\u2032": "$'$"},
    **{"\u2018": "{`}", "\u2019": "{'}", "\u201c": "{``}", "\u201d": "{''}", "\u201e": "{,,}"},
    **{"đ": r"{d\llap{\raise.75ex\hbox{-}}}", "Đ": r"{\leavevmode\rlap{\raise.3ex\hbox{-}}D}"},
    **{"ð": "d", "þ": "th", "Þ": "Th"},
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c", "`'^~=u.\"rHv", strict=True))
_BELOW = {"\u0323": "d", "\u0326": "c", "\u0327": "c", "\u0328": "k", "\u0331": "b"}
_RAISED = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}


def escaped(text: str) -> str:
    """What the default fonts have no letter for, such as Cyrillic or Chinese, appears as its code point."""
    letters = unicodedata.normalize("NFC", printable(text))
    before_hyphens = re.split("(?<=-)(?=-)", letters)  # TeX would join them into a dash
    return "{}".join(map(_spelt, before_hyphens))


def _spelt(text: str) -> str:
    return "".join(map(_character, text))


def _character(char: str) -> str:
    if char in _SYMBOLS or char.isascii():
        return _SYMBOLS.get(char, char)
    base, *marks = list(unicodedata.normalize("NFD", char))
    if marks and base.isalpha() and (base.isascii() or base in _SYMBOLS):
        dotless = base in "ij" and any(mark in _ACCENTS for mark in marks)
        text = rf"{{\{base}}}" if dotless else _character(base)
        for command in filter(None, map((_ACCENTS | _BELOW).get, marks)):
            text = rf"\{command}{{{text}}}"
        return text
    if (plain := unicodedata.normalize("NFKC", char)) != char:  # a ligature, the micro sign, a raised digit
        command = _RAISED.get(unicodedata.decomposition(char).split()[0], "")
        return f"{command}{{{_spelt(plain)}}}"
    return f"(U+{ord(char):04X})"
