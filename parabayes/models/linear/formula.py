"""Formulas as text, such as `~ bs(age, 4) + sex + (1|school)`: parsed, never evaluated.

A formula library runs Python, and formulas come in files that other people wrote. So each column or
call becomes an `Atom` here, from a short list of functions, and the library is given a formula in
the placeholders x0, x1, … alone.
"""

import ast
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NoReturn

from parabayes._errors import InputError

if TYPE_CHECKING:
    from parabayes.data.covariates import Use

type Expression = float | str | tuple[Any, ...]
"""A number, a column's name, or the name of a NumPy function followed by its arguments."""

_FUNCTIONS = ("log", "log1p", "log2", "log10", "sqrt", "exp", "abs", "I")
_OPERATORS = {
    ast.Add: "add", ast.Sub: "subtract", ast.Mult: "multiply", ast.Div: "divide", ast.Pow: "power",
}  # fmt: skip
_BASES = {"bs": ("df", 3), "ns": ("df", 2), "poly": ("degree", 1), "scale": None, "center": None}
"""With the name of the size, and its least value."""
_FACTORS = ("factor", "as.factor", "C", "relevel")
_LARGEST_BASIS, _MOST_TOKENS, _MOST_PRODUCTS = 20, 300, 6
_TOKEN = re.compile(
    r"""\s*(?:(?P<name>`[^`]+`|[^\W\d][\w.]*(?:\ +\w[\w.]*)*)|(?P<text>"[^"]*"|'[^']*')
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<sign>\*\*|[-+*/:^|(),=]))""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class Atom:
    label: str
    """As it was written."""
    kind: str
    """`column`, `number`, `factor`, or the name of a basis."""
    expression: Expression
    size: int = 0
    """Of a spline or a polynomial."""
    reference: str | None = None

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(_columns(self.expression)))


@dataclass(frozen=True)
class Formula:
    fixed: str = "1"
    """In placeholders: x0 is the first atom."""
    atoms: tuple[Atom, ...] = ()
    random: tuple[tuple[str, ...], ...] = ()
    """For each random intercept, the columns whose combinations are its levels."""

    def with_factor(self, column: str) -> "Formula":
        atoms = (*self.atoms, Atom(column, "factor", column))
        return replace(self, fixed=f"{self.fixed} + x{len(self.atoms)}", atoms=atoms)

    def with_random(self, column: str) -> "Formula":
        return replace(self, random=(*self.random, (column,)))


def is_formula(value: object) -> bool:
    return isinstance(value, str) and value.lstrip().startswith("~")


def tidy_formula(flag: str, text: object) -> str:
    """The text, if it is a formula that can be read."""
    if not is_formula(text):
        raise InputError(f"{flag} takes a formula that starts with ~, as in '~ age', not {text!r}.")
    parse(tidy := unicodedata.normalize("NFC", str(text)).strip())
    return tidy


def sharing_formula(mode: str | float, *, scatter: bool = True) -> Formula:
    """The formula that a way of sharing between groups stands for, such as `hierarchical`."""
    if is_formula(mode):
        return parse(str(mode))
    name, _, column = str(mode).partition(":")
    if name == "by":
        levels = Formula().with_factor(column.strip())
        return levels.with_random("group") if scatter else levels
    if name == "separate":
        return Formula().with_factor("group")
    return Formula().with_random("group") if name == "hierarchical" else Formula()


def wanted_by(formulas: Iterable[Formula]) -> dict[str, "Use"]:
    """Each column, and what it must hold."""
    uses: dict[str, set[str]] = {}
    for formula in formulas:
        found = [(name, atom.kind) for atom in formula.atoms for name in atom.columns]
        for name, kind in found + [(name, "factor") for it in formula.random for name in it]:
            uses.setdefault(name, set()).add(kind)
    return {
        name: "number"
        if kinds - {"factor", "column"}
        else "either"
        if "column" in kinds
        else "name"
        for name, kinds in uses.items()
    }


@lru_cache(maxsize=256)
def parse(text: str) -> Formula:
    try:
        return _Parser(text).formula()
    except _Unreadable as error:
        raise InputError(f"Cannot read the formula {text[:200]!r}: {error}") from None


class _Unreadable(Exception):
    pass


def _refuse(cause: str) -> NoReturn:
    raise _Unreadable(cause)


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.tokens = text.strip().removeprefix("~"), list[re.Match[str]]()
        end = 0
        while self.text[end:].strip():
            if not (token := _TOKEN.match(self.text, end)):
                odd = self.text[end:].strip()[0]
                _refuse(f"it holds {odd!r}. Put a column with such a name between backticks.")
            self.tokens.append(token)
            end = token.end()
            if len(self.tokens) > _MOST_TOKENS:
                _refuse("it is too long.")
        self.words = [it[0].strip().replace("**", "^") for it in self.tokens]

    def formula(self) -> Formula:
        fixed, atoms, random, at = list[str](), dict[Atom, str](), list[tuple[str, ...]](), 0
        while at < len(self.words):
            word, kind, end = self.words[at], self.tokens[at].lastgroup, at + 1
            if kind == "name":
                end = self._closing(at + 1) if self.words[end : end + 1] == ["("] else end
                atom = self._atom(at, end)
                atom = next((it for it in atoms if replace(it, label=atom.label) == atom), atom)
                word = atoms.setdefault(atom, f"x{len(atoms)}")
            elif word == "(" and "|" in self.words[at : self._closing(at)]:
                end, word = self._closing(at), "1"
                if {*self.words[:at][-1:], *self.words[end:][:1]} - {"+"}:
                    _refuse("join a random term to the others with +.")
                random += self._random(at + 1, end - 1)
            elif word == "^" and (fixed[-1:] != [")"] or "+" not in fixed):
                _refuse("write a power as I(age^2), or as poly(age, 2).")
            elif word in "|,=" or kind == "text":
                _refuse(f"{word} is out of place. A random intercept is written (1|school).")
            elif kind == "number" and word not in (("2", "3") if fixed[-1:] == ["^"] else "01"):
                _refuse(f"the number {word} is out of place. Put arithmetic within I( ).")
            fixed.append(word)
            at = end
        powers, products = fixed.count("^"), fixed.count("*") + fixed.count("/")
        if products + 4 * powers > _MOST_PRODUCTS:
            _refuse("it has too many interactions.")
        used = set(re.findall(r"x\d+", expanded := _expanded(" ".join(fixed))))
        kept = {name: atom for atom, name in atoms.items() if name in used}
        expanded = re.sub(r"x\d+", lambda it: f"x{list(kept).index(it[0])}", expanded)
        return Formula(expanded, tuple(kept.values()), tuple(dict.fromkeys(random)))

    def _closing(self, opening: int) -> int:
        """One past the bracket that closes this one."""
        depth = 0
        for at, word in enumerate(self.words[opening:], opening + 1):
            if not (depth := depth + (word == "(") - (word == ")")):
                return at
        _refuse("a bracket is not closed.")

    def _name(self, at: int) -> str:
        return self.tokens[at]["name"].strip("`")

    def _random(self, first: int, end: int) -> list[tuple[str, ...]]:
        """`a/b` is a, and b within a."""
        if self.words[first : first + 2] != ["1", "|"]:
            _refuse("of random terms there are intercepts alone, as in (1|school).")
        names, signs = range(first + 2, end, 2), self.words[first + 3 : end : 2]
        if (
            len(names) != len(signs) + 1
            or any(self.tokens[at].lastgroup != "name" for at in names)
            or set(signs) - {":", "/"}
        ):
            _refuse("write a random intercept as (1|school), or as (1|district/school).")
        columns = tuple(map(self._name, names))
        return [columns[:size] for size, sign in enumerate([*signs, "/"], 1) if sign == "/"]

    def _atom(self, first: int, end: int) -> Atom:
        if end == first + 1:
            return Atom(self._name(first), "column", self._name(first))
        label = self.text[self.tokens[first].start() : self.tokens[end - 1].end()].strip()
        # Python's parser sees the brackets and the signs, and none of the user's words.
        spelled = (
            self.words[at].replace("^", "**") if self.tokens[at].lastgroup == "sign" else f"t{at}"
            for at in range(first, end)
        )
        try:
            call = ast.parse(" ".join(spelled), mode="eval").body
        except (SyntaxError, RecursionError, MemoryError):
            _refuse(f"{label} is malformed.")
        assert isinstance(call, ast.Call)
        function, keywords = self._name(first), [self._word(it.arg) for it in call.keywords]
        options = [*call.args[1:], *(it.value for it in call.keywords)]
        if function in _FACTORS:
            if len(options) > 1 or set(keywords) - {"ref", "reference"} or not call.args:
                _refuse(f'write a factor as factor(sex), or as factor(sex, ref="F"), not {label}.')
            reference = self._word(getattr(options[0], "id", None)) if options else None
            if not isinstance(column := self._expression(call.args[0]), str):
                _refuse(f"{label} needs the name of a column.")
            return Atom(label, "factor", column, reference=reference)
        if function not in _BASES:
            return Atom(label, "number", self._expression(call))
        name, least = _BASES[function] or ("", 0)
        size = self._expression(options[0]) if options else 0.0
        sizes = range(least, _LARGEST_BASIS + 1)
        if (
            not call.args
            or len(options) != bool(name)
            or set(keywords) - {name}
            or size not in sizes
        ):
            usage = f", {name}), with {name} from {least} to {_LARGEST_BASIS}" if name else ")"
            _refuse(f"{label} must be written as {function}(column{usage}.")
        return Atom(label, function, self._expression(call.args[0]), sizes.index(size) + least)  # type: ignore[arg-type]

    def _word(self, placeholder: str | None) -> str:
        if placeholder is None:
            _refuse("a name or a number was expected.")
        return self.tokens[int(placeholder[1:])][0].strip().strip("`'\"")

    def _expression(self, node: ast.expr) -> Expression:
        match node:
            case ast.Name(id=name):
                is_number = self.tokens[int(name[1:])].lastgroup == "number"
                return float(self._word(name)) if is_number else self._word(name)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return "negative", self._expression(operand)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)], self._expression(left), self._expression(right)
            case ast.Call(func=ast.Name(id=name), args=given, keywords=keywords):
                if (function := self._word(name)) == "offset":
                    _refuse("give an exposure as the volume, with --column volume=HEADER.")
                if function not in _FUNCTIONS:
                    known = ", ".join([*_FUNCTIONS, *_BASES, "factor"])
                    _refuse(f"{function} cannot be used there. The functions: {known}.")
                if len(given) != 1 or keywords:
                    _refuse(f"{function} takes one argument.")
                return "positive" if function == "I" else function, self._expression(given[0])
        _refuse("within a function there can be columns, numbers and + - * / ^ alone.")


def _expanded(fixed: str) -> str:
    """As a sum of terms."""
    from formulaic import Formula as Algebra

    try:
        terms = [
            str(it) for it in Algebra(fixed or _refuse("it is empty. For no terms, give ~ 1."))
        ]
    except _Unreadable:
        raise
    except Exception:  # its parser has errors of several kinds
        _refuse("join its terms with +, *, : or /.")
    if "1" not in terms:
        _refuse("it must keep its intercept. `predict` gives the figures of each level.")
    if not all(re.fullmatch(r"1|x\d+(:x\d+)*", it) for it in terms):
        _refuse("a number is out of place. Put arithmetic within I( ).")
    return " + ".join(terms)


def _columns(expression: Expression) -> Iterator[str]:
    if isinstance(expression, str):
        yield expression
    elif isinstance(expression, tuple):
        for argument in expression[1:]:
            yield from _columns(argument)
