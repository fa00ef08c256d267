"""Tells a comment in words from a header behind a comment mark, such as np.savetxt writes."""

import re

from qnnc.data.reader.cells import is_gap

# "# of rooms" and "% of sales" are names.
_COMMENT = re.compile(r"[ \t]*(?:#+|%+|//|@) ?(?:of )?(.*)")
_UNIT = re.compile(r"\s*[(\[].*?[)\]]")
_LINKING_WORDS = {"and", "are", "at", "by", "for", "from", "in", "is", "of", "on", "the", "these"}
_LINKING_WORDS |= {"this", "was", "were", "with"}
_SAMPLE_LINES = 50


def prose_lines(text: str, delimiter: str) -> set[int]:
    """The numbers of the lines, near the top, that are comments and read as a sentence."""
    comments, data = {}, []
    for number, line in enumerate(re.finditer(r"([^\r\n]*)(?:\r\n?|\n|$)", text), 1):
        comment = _COMMENT.match(line[1])
        if comment and not is_gap(line[1].strip().split(delimiter)[0]):
            comments[number] = _UNIT.sub("", comment[1]).strip()
        elif line[1].strip():
            data.append(line[1])
            if len(data) == _SAMPLE_LINES:
                break
    if delimiter == " ":
        return {number for number, comment in comments.items() if _is_sentence(comment)}
    is_tight = 2 * sum(f"{delimiter} " in line for line in data) <= len(data)
    return {n for n, comment in comments.items() if _is_clauses(comment, delimiter, is_tight)}


def _is_sentence(comment: str) -> bool:
    """For a table split at spaces, where any sentence falls into single words."""
    words = comment.lower().split()
    is_list = comment.count(",") in (0, len(words) - 1)
    return bool(not is_list or re.search(r":\s|[.!:]$", comment) or _LINKING_WORDS & set(words))


def _is_clauses(comment: str, delimiter: str, is_tight: bool) -> bool:
    """A program joins names as it joins values, but a writer puts a space after a comma."""
    phrases = [words for part in comment.lower().split(delimiter) if len(words := part.split()) > 1]
    if is_tight and f"{delimiter} " in comment:
        return bool(phrases)
    return any(len(words) > 2 and words[0] in _LINKING_WORDS for words in phrases)
