"""The roles that a column can have, and the headers that people give them."""

import re
import shlex
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from parabayes._errors import InputError, listing
from parabayes._text import printable

_PLACES = "village, site, locality, localite, location, lieu, community, communaute, cluster"

_HOST = (
    "host|hote|child|enfant|kid|person|personne|patient|subject|sujet|participant|individual"
    "|individu|indiv|ind|pupil|student|eleve|animal|fish|bird|chick|sheep|lamb|cow|calf|horse|dog"
)
ID = "id|identifier|identifiant|code|no|nr|num|number|numero|name|nom"
HOSTS = re.compile(rf"(({ID}) ?)?({_HOST})( ?({ID}))?|(unique |study |[pu])?id|identifi(er|ant)")

_USUAL_HEADERS = {
    "count": "counts, mf, mff, microfilariae, microfilaria, microfilaires, eggs, egg, oeufs, epg, "
    "opg, parasites, parasite, worms, vers, larvae, larves, comptage, compte, numeration, "
    "denombrement, charge parasitaire, worm burden, class, classe, classes",
    "frequency": "freq, frequencies, frequence, frequences, effectif, effectifs, n, number, "
    "nombre, hosts, hotes, people, persons, personnes, individuals, individus, sujets, subjects, "
    "carriers, porteurs, mosquitoes, moustiques",
    "low": "lower, from, min, lower bound, borne inferieure, borne inf",
    "high": "upper, to, max, upper bound, borne superieure, borne sup",
    "group": f"groupe, groups, villages, survey, enquete, experiment, experience, {_PLACES}",
    "volume": "vol, blood volume, sample volume, volume de sang, volume sanguin",
    "density": "densite, donor density, densite du donneur",
    "species": "espece, especes",
    "positive": "positives, pos, positif, positifs, infected, infectes, carriers, porteurs",
    "result": "results, resultat, test result, infection status, positive, pos, positif, infected",
    "ones": "singletons, uns",
    "mean": "moyenne, average, positive mean",
    "sd": "std, stdev, std dev, standard deviation, ecart type",
    "examined": "examines, tested, testes, sample size, n, effectif",
    "total": "sum, somme",
    "abundance": "mean abundance, abondance, abondance moyenne",
    "intensity": "mean intensity, intensite, intensite moyenne",
    "prevalence": "prev",
    "percent": "percentage",
    "proportion": "fraction",
    "site": _PLACES,
    "age_group": "agegroup, age, age band, age class, groupe d age, classe d age, tranche d age",
    "district": "districts, departement",
    "region": "regions, province",
    "population": "pop, inhabitants, habitants",
    "time": "date, temps, year, annee, survey date, date d enquete",
    "preschool": "pre school, prescolaire, preschool share, share preschool",
    "school": "scolaire, school share, share school",
    "adult": "adults, adulte, adultes, adult share, share adult",
    "slope": "pente",
    "intercept": "constant, constante",
    "slope_se": "se slope, slope sd, slope standard error",
    "intercept_se": "se intercept, intercept sd, intercept standard error",
    "correlation": "corr",
    "host": "hote, host id",
    "sample": "day, stool, jour, selle, echantillon, specimen",
    "slide": "lame, smear, replicate",
}
_HEADERS = {
    role: {role.replace("_", " "), *usual.split(", ")} for role, usual in _USUAL_HEADERS.items()
}

OF_SITES = ("total", "abundance", "intensity", "prevalence", "percent", "proportion")
"""The roles of summaries of sites alone. In any other table such a header means something else."""

ROLES = tuple(role for role in _HEADERS if role not in OF_SITES)

NAMING = ("group", "species", "site", "age_group", "district", "region", "host", "sample", "slide")
"""The roles that hold names. Any of them can join several columns."""

SUMMED = ("count", "frequency", "volume", "examined", "positive", "ones", "population", "total")
"""The roles whose figures can be the sum of several columns."""

TIME_UNITS = {
    "days": "days?|jours?",
    "weeks": "weeks?|wks?|semaines?",
    "months": "months?|mths?|mos?|mois",
    "years": "years?|yrs?|ans|annees?",
}
_PERIOD = f"(?:{'|'.join(TIME_UNITS.values())})"
# These serve only where no column has a usual header, since `day` may stand beside `date`.
_LAST_RESORT = {
    "host": HOSTS,
    "sample": re.compile(rf"(sampl(e|ing) |stool |study )?(sample|stool|day) ?({ID})?"),
    "slide": re.compile(rf"(slide|lame|smear) ?({ID})"),
    "time": re.compile(
        rf"((time|temps|t|study|follow up) (in |en )?)?{_PERIOD}"
        r"( (since|after|post|from|of|depuis|apres) .+| elapsed)?|time (since|after|post) .+"
    ),
    "age_group": re.compile(rf"age ?(in |en )?({_PERIOD}|y)"),
}

_UNIT = re.compile(
    r"\([^()]*\)|\[[^\[\]]*\]|/[^,;\t|]*$|[ _](per|par|pour)[ _][^,;\t|]*$"
    r"|[ _]((in|en)[ _])?\d*[ _]?(mm3|ml|ul|μl|mg|g|years|ans)$"
)
# Such a column holds something else than its role: `positive (%)` is no number of people.
_DERIVED = re.compile(
    r"%|‰|percent|pour ?cent|\blog|\bln\b|thousand|millier|million|[(x×'] ?1?[ ,]?000"
    r"|(per|pour|/) ?100[ ,0]*\)?$|geometri|cumul|expected|attendu|theori|relative|proportion"
)
_FILLER = re.compile(r"^(number|num|no|nb|nbre|nombre|n) (of |de |d )?| (count|counts|name)$|^nom ")


def fold(text: str) -> str:
    """The text without case, accents, invisible characters or stray spaces."""
    if text.isascii():
        return " ".join(text.lower().split())
    letters = unicodedata.normalize("NFKD", text).casefold().replace("œ", "oe")
    kept = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
    return " ".join(kept.split())


def is_derived(header: str) -> bool:
    """Whether a column holds percentages, logarithms, expected figures or the like."""
    return bool(_DERIVED.search(fold(header)))


def roles_of(header: str, among: Iterable[str] = ROLES) -> list[str]:
    """The roles for which this is a usual header."""
    if len(header) > 100 or is_derived(header):
        return []
    spellings = {spelled := words(header), _FILLER.sub("", spelled)}
    return [role for role in among if spellings & _HEADERS[role]]


def named(header: str, headers: Sequence[str]) -> list[int]:
    """The positions of the columns that a user means by `header`."""
    for key in (str, fold, words):
        if found := [i for i, each in enumerate(headers) if each and key(each) == key(header)]:
            return found
    return []


def assign(
    headers: Sequence[str], roles: Sequence[str], chosen: Mapping[str, str], source: str
) -> dict[str, tuple[int, ...]]:
    """The columns of each role that has any: those that the user chose, or else the usual one."""
    for role in chosen:
        if role not in roles:
            raise InputError(
                f"{source}: --column {role}=… names no role of this table. "
                f"Its roles: {', '.join(roles)}."
            )
    columns = {role: _chosen(role, name, headers, source) for role, name in chosen.items() if name}
    taken = {position for positions in columns.values() for position in positions}
    for role in roles:
        if role in chosen:
            continue
        # A column that names the groups can still be the `species` or the `density`.
        free = [i for i in range(len(headers)) if i not in taken or _shared(role, headers[i])]
        if found := _usual(role, {i: headers[i] for i in free}, source):
            columns[role] = found
            taken.update(found)
    return {role: columns[role] for role in roles if role in columns}


def describe(positions: Mapping[str, Sequence[int]], headers: Sequence[str]) -> str:
    """A note of which columns have which roles."""
    used = ", ".join(
        f"{role} = {' + '.join(quote(headers[at]) for at in own)}"
        for role, own in positions.items()
    )
    taken = {at for own in positions.values() for at in own}
    others = quoted(header for at, header in enumerate(headers) if at not in taken)
    return f"Columns used: {used}." + (f" Other columns: {others}." if others else "")


def words(header: str) -> str:
    """A header's words, without its unit."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", header).replace("°", "o")
    return " ".join(re.findall(r"[^\W_]+", _UNIT.sub(" ", fold(spaced))))


def _shared(role: str, header: str) -> bool:
    return role in ("species", "density", "volume", "time", "region") and words(header) == role


def _chosen(role: str, name: str, headers: Sequence[str], source: str) -> tuple[int, ...]:
    whole = role not in (*NAMING, *SUMMED) or fold(name) in map(fold, headers)
    positions: list[int] = []
    for part in [name] if whole else name.split("+"):
        found = named(part.strip(), headers)
        if len(found) > 1:
            raise InputError(f"{source}: {len(found)} columns are headed {part!r}. Rename one.")
        if not found:
            raise InputError(
                f"{source}: no column {part!r}, which --column {role}={name} asks for. "
                f"The columns: {quoted(headers)}."
            )
        if role in SUMMED and found[0] in positions:
            raise InputError(f"{source}: --column {role}={name} adds {part!r} to itself.")
        positions += found
    return tuple(positions)


def _usual(role: str, headers: Mapping[int, str], source: str) -> tuple[int, ...]:
    found = [i for i, header in headers.items() if roles_of(header, [role])]
    if not found and role in _LAST_RESORT:
        found = [i for i, it in headers.items() if _LAST_RESORT[role].fullmatch(words(it))]
        if found and role == "time":  # `month` alone would not do beside `survey_year`.
            found = [
                i
                for i, it in headers.items()
                if i in found or re.search(rf"\b{_PERIOD}\b", words(it))
            ]
    # A role's own name outranks the others. Not `count`: beside `eggs` it may count the hosts.
    if own := [i for i in found if words(headers[i]) == role.replace("_", " ")]:
        if role == "count":
            own += [i for i in found if i not in own and not fold(headers[i]).startswith("class")]
        found = own
    if len(found) <= 1:
        return tuple(found)
    rivals = [headers[i] for i in found]
    if len(set(rivals)) == 1:
        raise InputError(f"{source}: {len(found)} columns are headed {rivals[0]!r}. Rename one.")
    raise InputError(
        f"{source}: more than one column could be the {role}: {quoted(rivals)}. "
        f"Choose with --column {role}=HEADER."
    )


def quoted(texts: Iterable[str]) -> str:
    """Cells for a message, without the empty ones."""
    return listing((quote(text) for text in texts if text), most=12)


def typed(value: str) -> str:
    """An option's value for a message, as a shell must be given it."""
    return printable(shlex.quote(value[:200]))


def quote(text: str) -> str:
    """A cell for a message: in quotes, harmless to a terminal, and short."""
    return repr(text if len(text) <= 60 else text[:57] + "…")
