"""Messages are written for Python. Here alone they are reworded to name a command's flags."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from pyrecover.model.decisions import CONTROLS, LINES

# A name that is no part of a longer word, a flag, a path or a quotation of the user's own text.
_NAME = r"""(?<![\w./\\'"-])(?P<name>[a-z][a-z0-9_]*)"""
_VALUE = r"""(?P<value>"[^"]*"|'[^']*'|\([^()]*\)|\[[^\][]*\]|[\w.+-]*\w)"""
# A rule's own spelling, such as BaseStock(30, floor=11), is matched whole and left as it is.
_CALL = r"\b[A-Z]\w*\((?:[^()]|\([^()]*\))*\)"
_MENTION = re.compile(rf"""{_CALL}|{_NAME}(?:={_VALUE}|(?![\w/\\"=-]|\.\w|'(?!s )))""")

# A name that is also an English word, such as "horizon", is a flag only as a sentence's subject,
# or in a list of what is missing.
_LIST_SO_FAR = re.compile(r"\bMissing (\w+, )*$")
_SENTENCE_START = re.compile(r"(^|[.:] )$")
_VERB = re.compile(r" is | \(|'s ")
_NOT_ENGLISH = {"tol"}


@dataclass(frozen=True)
class Vocabulary:
    #: The running command's flags, such as "--max-iterations".
    flags: Collection[str] = ()
    #: Names that the user's file has too. They stay, unless the message is about a typed flag.
    in_file: Collection[str] = ()
    typed: Collection[str] = ()
    #: Options that a remedy may name, although some commands have no flag for them.
    solver_options: Collection[str] = ()

    def reword(self, message: str) -> str:
        return _MENTION.sub(self._mention, message)

    def _mention(self, match: re.Match[str]) -> str:
        name, value = match["name"] or "", match["value"]
        flag = f"--{name.replace('_', '-')}"
        before = match.string[: match.start()]
        if value is not None:
            if "--column" in before:  # whose own value is written as price="Net"
                return match[0]
            typed = flag if value == "True" else f"{flag} {_as_typed(name, value)}"
            if flag in self.flags:
                return typed
            return f"`pyrecover solve {typed}`" if name in self.solver_options else match[0]
        if flag not in self.flags:
            return match[0]
        has_verb = _VERB.match(match.string, match.end())
        if name in self.in_file and not (has_verb and flag in self.typed):
            return name
        is_subject = has_verb and _SENTENCE_START.search(before)
        is_name = "_" in name or name in _NOT_ENGLISH or is_subject or _LIST_SO_FAR.search(before)
        return flag if is_name else name


_vocabulary: ContextVar[Vocabulary | None] = ContextVar("vocabulary", default=None)


@contextmanager
def speaking(vocabulary: Vocabulary) -> Iterator[None]:
    token = _vocabulary.set(vocabulary)
    try:
        yield
    finally:
        _vocabulary.reset(token)


def in_flags(message: str) -> str:
    """`message` with Python's arguments written as the flags of the running command."""
    vocabulary = _vocabulary.get()
    return vocabulary.reword(message) if vocabulary else message


def _as_typed(name: str, value: str) -> str:
    if value[0] not in "([":
        return _quoted(value.strip("\"'"))
    items = [item.strip(" \"'") for item in value[1:-1].split(",") if item.strip()]
    if name == "control" and tuple(items) in (LINES, CONTROLS):
        return "both" if tuple(items) == LINES else "all"
    if name == "truncation":
        return "x".join(item.upper() for item in items)
    return _quoted(",".join(items))


def _quoted(word: str) -> str:
    """As a shell needs it."""
    return f'"{word}"' if re.search(r"[\s<>*?()&;|'!#[]", word) else word
