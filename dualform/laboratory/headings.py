"""What the words beside a figure say that it is: in English, German, French, Spanish, Norwegian
and Swedish."""

import re

# Words that sample names also hold (Bypass, Crest, Retaining wall) count only when whole.
_PASSING = (
    r"passing|\bpass(ed|es|ants?|[ée]e?s?|er[a-z]*)?\b|\bfiner[e]?\b|\bperp\b|durchg[aä]ng\w*|"
    r"\bpasa(nte|ndo|n)?\b|tamisats?|gjennomgang\w*|genomg[aå]ng\w*|\bfinare\b"
)
_RETAINED = (
    r"retained|retention|\bret\b|coarser|r(ü|ue?)ckst[aä]nd\w*|retenid[oa]s?|retenue?s?\b|"
    r"\brefus\b|\bkvar(stann\w*|varande|liggande)?\b|\bstannar\b|återstod|sikte?rest\w*|"
    r"tilbakeholdt|\bigjen\b"
)
_MASS = (
    r"mass|weigh|\bwt\b|gram|\b(k?g|gr|gm|lbs?)\b|\bmasa\b|\bpeso|gewicht|poids|v[ei]kt|einwaage"
)
_CUMULATIVE = r"\b(cum|kum|accum|acum|akkum|ackum)(\b|ul\w*)|summe\w*|summiert\w*|\bsumma\b|\bsum\b"
_PERCENT = r"%|percent|pct|pro[csz]ent|pourcent|porcent|porciento"
_SIEVE = (
    r"siev|size|diam|open|apert|abertura|mesh|screen|tami[sz]|sieb|sikt|korn|mask|masche|maille|"
    r"malla|ouverture|taille|tamaño|størrelse|storlek|åpning|\bphi\b|^[\u03c6\u03d5]$"
)
_DEPTH = (
    r"depth|tiefe|teufe|profond|profund|dybde|djup|elevation|\blevel|chainage|station|^(from|to)\b"
)
_PAN = (
    r"pan|receiver|bottom|base pan|tray|fond|fondo|bandeja|cazoleta|charola|botten\w*|bunn\w*|"
    r"panne|\w*schale|(sieb)?boden|pfanne|skål|wash(ing)? loss|(loss|lost) (by|in|on) wash\w*|"
    r"washed (out|through|away|fines)"
)
_TOTAL = r"total\w*|sum|summ[ae]|somme|suma|gesamt\w*|insgesamt"
_SUMMARY = (
    rf"{_TOTAL}|mean|average|avg|median|std|st\.? ?dev|sd|standard|deviation|cov|cv|range|count|"
    r"mittel(wert)?|moyenne|media|promedio|middel|medel(värde)?|gjennomsnitt"
)
_LIMIT = (
    r"m[ií]n(imum|imo|i)?|m[aá]x(imum|imo|i)?|maks|l[ií]mite?s?|\w*(grenze|grense|gräns)|bound|"
    r"boundary"
)
_SPECIFICATION = r"spec(ification|ified)?s?|envelope|band|target|required|fuseau|huso|[lu]sl"
_QUALIFIER = (
    r"lower|upper|low|high|fine|coarse|finest|coarsest|of|all|samples|value|design|"
    r"inf[ée]rieure?|sup[ée]rieure?|inferior|superior"
)
_METHOD = (
    r"hydrom\w*|hidr[oó]m\w*|s[ée]diment[aeo]\w*|pipett?e?\w*|ar[äée]om\w*|schl[äa]mm\w*|slemm\w*|"
    r"siev\w*|sieb\w*|tami[sz]\w*|sikt\w*|laser"
)


def _has(pattern: str, heading: str) -> bool:
    return bool(re.search(pattern, heading[:300].lower().replace("_", " ")))


def is_size(heading: str) -> bool:
    # A German or Norwegian word for a quantity may start with the one for a sieve.
    text = re.sub(rf"\w+({_PASSING}|{_RETAINED})|tamisat|sikte?rest", "", heading[:300].lower())
    unit = _has(r"\b[u\u00b5\u03bcm]m\b|\bмк?м\b", text) and not is_depth(text)
    other = rf"\bd ?\d|sample size|mean|max|{_MASS}|^\W*({_PASSING}|{_RETAINED})|%"
    return (_has(_SIEVE, text) or unit) and not _has(other, text)


def is_depth(heading: str) -> bool:
    return _has(_DEPTH, heading) and not _has(_SIEVE, heading)


def is_name(heading: str) -> bool:
    named = (
        r"sample|specimen|\bid\b|name|hole|\bbh\b|\bpit\b|loca|\bprov|probe|muestra|prøve|"
        rf"[ée]chantillon|\btest\b|\bref\b|material|{_DEPTH}"
    )
    other = rf"{_MASS}|date|type|method|size|siev|remark|note|%"
    return _has(named, heading) and not _has(other, heading)


def is_method(heading: str) -> bool:
    return _has(rf"\b({_METHOD})", heading)


def without_method(name: str) -> str:
    """What is the same in the names of a sample's sieve and hydrometer tables."""
    words = rf"\b({_METHOD}|anal[yi]\w*|análisis|tests?|results?|data|sample)\b|[\W_]"
    return " ".join(re.sub(words, " ", name.lower().replace("_", " ")).split())


def is_pan(text: str) -> bool:
    finer = r"(<|passing |minus )\s*(#|no\.? ?)?[\d.,]+ ?\w{0,2}"
    return bool(re.fullmatch(rf"({_PAN})\b.*|{finer}", text)) and not _has(_DEPTH, text)


def not_a_sample(heading: str) -> str | None:
    """Why a column with this heading is none, if it is none."""
    name = own_name(heading).lower().replace("_", " ")[-100:]
    words = " ".join(re.sub(rf"\b({_QUALIFIER})\b|[^\w.]", " ", name).split()).strip(" .")
    if re.fullmatch(rf"(({_SUMMARY})\b\.? ?)+", words):
        return "a summary of the samples"
    ends_as_limit = re.search(rf"\b({_LIMIT})$", words) and not re.fullmatch(r"\d+ min", words)
    if ends_as_limit or re.fullmatch(rf"(({_SPECIFICATION}|{_LIMIT}|{_SUMMARY})\b\.? ?)+", words):
        return "a limit or an extreme, not a sample"
    return None


def is_derived(heading: str) -> bool:
    """Whether a row beside the sieves is plainly no sieve: a total, D50, the depth and so on."""
    known = (
        rf"^d ?_?\d|^c ?_?[ucz]\b|coeff|modulus|^fm$|moisture|water|\bdat[eu]|\b({_TOTAL})\b|"
        r"^\W*(gravel|sand|cobbles)|^(ll|pl|pi|gs)$|^no\.?$|error|check"
    )
    return _has(known, heading) or _has(_MASS, heading) or is_name(heading)


def is_sum(heading: str) -> bool:
    return _has(rf"\b({_TOTAL})\b", heading)


def is_mass(heading: str) -> bool:
    return _has(_MASS, heading)


def sample_mass(heading: str) -> int:
    """How surely this is the dry mass of the whole sample: 3 before washing, 2 at the start, 1 as a
    total; 0 if it is not."""
    washing = r"wash|w[aä]sch|lava|vask|tvätt"
    other = (
        r"\b(wet|moist|humide|h[uú]med[oa]|våt\w*|tare|tara|container|tin|dish|bowl|tray|pan)\b|"
        r"feucht|fukt|\+|after|nach|apr[eè]s|despu[eé]s|tras\b|\b(etter|efter)\b|los[st]|hydrom|"
        rf"sub-?sample|{_PERCENT}|{_PASSING}"
    )
    if _has(other, re.sub(r"(?i)wet[ -]?siev\w*", "washing", heading[:300])):
        return 0
    if _has(
        rf"(before|prior|pre|vor|avant|antes|før|före|un)\b.*({washing})|(pre|un)wash", heading
    ):
        return 3
    whole = (
        r"dry|dried|initial|inicial|original|start|sample|specimen|trocken|einwaage|probe|s[eè]che?\b|"
        r"[ée]chantillon|sec[oa]?\b|muestra|tørr|torr|prøve|prov|inn?v[eä][ig]"
    )
    if is_mass(heading) and _has(whole, heading) and not _has(_RETAINED, heading):
        return 2
    return int(is_sum(heading) and not _has(r"depth|time|page|samples|length", heading))


def quantity(heading: str) -> str | None:
    """A key of quantities.WORDS; "retained" if it says no more; "other" for a by-product."""
    by_product = (
        r"\btar[ae]\b|sieve ?(\+|and|&|mass|weight)|(mass|weight) of (the )?sieve|"
        r"^time|reading|^temp"
    )
    if _has(by_product, heading):
        return "other"
    percent, mass = _has(_PERCENT, heading), is_mass(heading)
    if _has(_PASSING, heading):
        if _has(r"[(\[]k?g[)\]]", heading):
            return "other"
        return "fraction" if _has("fraction", heading) and not percent else "passing"
    if _has(_RETAINED, heading) or (mass and not percent and not own_name(heading)):
        if _has(_CUMULATIVE, heading):
            return "cumulative_mass" if mass and not percent else "cumulative_retained"
        return "percent_retained" if percent else "mass_retained" if mass else "retained"
    return None


def names_quantity(title: str) -> bool:
    return _has(f"{_PASSING}|{_RETAINED}", title)


def own_name(heading: str) -> str:
    """A heading without the words that only say what was measured."""
    measured = (
        rf"\b(\w*({_PASSING}|{_RETAINED})|{_CUMULATIVE}|(percent|pro[csz]ent|pourcent|porcent)\w*|pct|"
        r"fraction|(by )?(mass[ea]?|masa|weight|wt|gewicht|poids|peso|v[ei]kt))\b|"
        r"(?<!\w)m(asse)?n?\.?-%|%|[(\[](k?g|gr|gm|grams?|lbs?)[)\]]|^g$"
    )
    bare, count = re.subn(measured, " ", heading[:300].replace("_", " "), flags=re.IGNORECASE)
    if not count:
        return heading if heading.strip("-[]() ") else ""
    filler = (
        r"(?i)\b(partiels?|parcial|individual|que|de[rs]?|du|en|on|of|på|each|sieve|sikt(en)?|g|"
        r"mängd|mengde|menge|anteil|andel|amount|soil|total|dry|than)\b"
    )
    if not re.sub(rf"{filler}|\W", "", bare) and bare.strip() != "G":
        return ""
    return " ".join(re.sub(r"[(\[]\s*[)\]]", " ", bare).split()).strip(" -:,.")
