"""Units of measure, as they stand in a cell, under a header or in one."""

import re

from parabayes.data.reading.roles import TIME_UNITS, fold

_THING = (
    "[eol]pg|eggs?|oeufs?|mff?|microfilariae?|microfilaires?|worms?|vers|larvae|larves|parasites?"
    "|(?:oo)?cysts?|ticks?|lice"
)
AMOUNT = "mm3|[μum]l|mg|g|gram(?:me)?s?|slides?|lames?"
_PER = rf"(?:/|per |par |pour ) ?[0-9.,]* ?(?:{AMOUNT}|host|fish|animal|person)"
COUNTED = rf"(?:{_THING})(?: ?{_PER})?"
HOSTS = "people|persons|personnes|hosts|children|enfants|inhabitants|habitants"
TIME = "|".join(TIME_UNITS.values())

_ANY = re.compile(
    rf"[(\[]?(?:in |en )?(?:{COUNTED}|{AMOUNT}|{HOSTS}|{TIME}|(?:n|no\.?|nb|#|counts?|number)"
    rf"(?: ?{_PER})?|{_PER}|[cm]m|kg|°c|[dmyaj]{{2,4}}(?:[/-][dmyaj]{{2,4}}){{0,2}})[)\]]?"
)


def is_unit(text: str) -> bool:
    return len(text) < 40 and bool(_ANY.fullmatch(fold(text)))


def split(text: str, units: str = f"{COUNTED}|{AMOUNT}|{HOSTS}|{TIME}") -> tuple[str, str]:
    """`<50 epg` as `<50` and `epg`. A text that ends in none of the units stays whole."""
    if len(text) < 60 and (found := re.fullmatch(rf"(.*?[0-9+]) ?({units})\.?", fold(text))):
        return found[1], found[2]
    return text, ""


def of_time(text: str) -> str | None:
    """`days`, `weeks`, `months` or `years`, if the text names just one of them."""
    words = re.findall("[a-z]+", fold(re.sub("(?<=[a-z])(?=[A-Z])", " ", text)))
    found = [it for it, names in TIME_UNITS.items() if any(re.fullmatch(names, w) for w in words)]
    return found[0] if len(found) == 1 else None
