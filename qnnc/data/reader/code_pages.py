"""Guesses the code page of text that is not Unicode."""

import re
from itertools import pairwise

WESTERN = "cp1252"

# A table has few words to judge by, so several pages often fit. The earlier one then wins.
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932)]
_CODE_PAGES += ["gb18030", "cp949", "cp950", "mac_roman", "cp850"]
_LATIN_PAGES = ("cp1252", "cp1250", "cp1254", "cp1257", "mac_roman", "cp850")
# The letters beyond ASCII of each language that a page serves.
_ALPHABETS = {
    WESTERN: ["àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíñóúü", "àáâãçéêíóôõú", "àèéìòù", "åäöæøéšž"],
    "cp1250": ["áäčďéěíĺľňóôŕřšťúůýž", "ąćęłńóśźż", "áéíóöőúüű", "ăâîşţ", "čćđšž"],
    "cp1254": ["âçğıîöşûü"],
    "cp1257": ["ąčęėįšųūž", "āčēģīķļņšūž"],
}
# Signs that open a word, close one, or join two, as in µm, m² and d’or.
_WESTERN_SIGNS = re.compile(
    r"(?<![A-Za-z\x80-\uffff])[µ°±£€§©«“‘¿¡×](?![_\x80-\uffff])"
    r"|(?<![\x80-\uffff])[²³°ºª®™€‰…»”’–—·\xa0](?![\x80-\uffff])"
)


def guess_code_page(data: bytes) -> str | None:
    """The likeliest page that decodes all of `data`: Windows-1252, unless another fits better."""
    # The detector samples its input, and would see nothing but digits in most of a table.
    start = re.search(rb"[\x80-\xff]", data)
    lines = data[data.rfind(b"\n", 0, start.start() if start else 0) + 1 :][: 2**20].splitlines()
    sample = b"\n".join([line for line in lines if not line.isascii()][:50])
    pages = _ranked(sample)
    # The detector counts many accents against a page, and so favours one that shows none.
    is_better = _is_one_language(sample, pages[0]) and not _is_one_language(sample, WESTERN)
    if _looks_western(sample) and not is_better:
        pages.insert(0, WESTERN)
    for page in pages:
        try:
            data.decode(page)
        except UnicodeError:
            continue
        return page
    return None


def _ranked(sample: bytes) -> list[str]:
    from charset_normalizer import from_bytes

    matches = from_bytes(sample, cp_isolation=_CODE_PAGES, threshold=0.5)
    chaos = {page: match.chaos for match in matches for page in match.could_be_from_charset}
    if re.search(rb"[\xc0-\xff]{5}", sample):
        # No word in a Latin script is all accents.
        chaos = {page: value for page, value in chaos.items() if page not in _LATIN_PAGES}
    best = min(chaos.values(), default=1.0)
    return sorted(_CODE_PAGES, key=lambda page: max(chaos.get(page, 1.0), best + 0.05))


def _is_one_language(sample: bytes, page: str) -> bool:
    letters = set(re.findall(r"[À-ÖØ-öø-ž]", sample.decode(page, "replace").lower()))
    return any(letters <= set(alphabet) for alphabet in _ALPHABETS.get(page, []))


def _looks_western(sample: bytes) -> bool:
    """Whether Windows-1252 gives ordinary words, and signs only where a writer would put them."""
    text = _WESTERN_SIGNS.sub(" ", sample.decode(WESTERN, "replace"))
    words = [word for word in re.findall(r"[A-Za-z\x80-\uffff]+", text) if not word.isascii()]
    return all(map(_is_western_word, words))


def _is_western_word(word: str) -> bool:
    if word in ("à", "è", "é", "å"):
        return True
    spelt = re.fullmatch(r"[A-Za-zÀ-ÖØ-öø-ÿŒœŠšŽž]+", word) and re.search("[A-Za-z]", word)
    stray_capital = any(
        first.islower() and second.isupper() and not (first + second).isascii()
        for first, second in pairwise(word)
    )
    return bool(spelt) and not stray_capital and not re.search(r"[^A-Za-z]{4}", word)
