"""Users' names as GAMS identifiers, file names and quoted text."""

import re
import unicodedata

_RESERVED_WORDS = """
    abort acronym acronyms alias all and assign binary break card continue diag display do else
    elseif endfor endif endloop endwhile eps eq equation equations execute execute_load
    execute_loaddc execute_loadhandle execute_loadpoint execute_unload execute_unloaddi
    execute_unloadidx file files for free function functions gdxload ge gt if inf integer le logic
    loop lt maximizing minimizing model models na ne negative no nonnegative not option options or
    ord parameter parameters positive procedure procedures prod put put_utilities put_utility
    putclear putclose putfmcl puthd putheader putpage puttitle puttl repeat sameas sand scalar
    scalars semicont semiint set sets singleton smax smin solve sor sos1 sos2 sum system table
    tables then undf until using variable variables while xor yes nlp
"""
_FUNCTIONS = """
    abs arccos arcsin arctan arctan2 beta betareg binomial ceil centropy cos cosh cvpower div div0
    edist entropy errorf execerror execseed exp fact floor frac gamma gammareg ifthen log log10 log2
    logbeta loggamma logit mapval max min mod normal pi poly power round rpower sigmoid sign
    signpower sin sinh sleep sqr sqrt tan tanh trunc uniform uniformint vcpower
"""
_DEVICES = "con prn aux nul " + " ".join(f"{port}{i}" for port in ("com", "lpt") for i in range(10))
_LONGEST = 63


class Names:
    """Hands out names that differ even to a system that ignores case."""

    def __init__(self, taken: str = _RESERVED_WORDS + _FUNCTIONS) -> None:
        self._taken = set(taken.split())

    @classmethod
    def of_files(cls) -> "Names":
        return cls(_DEVICES)

    def identifier(self, wanted: str) -> str:
        spelled = "".join(map(_ascii, wanted))
        name = re.sub(r"[^A-Za-z0-9]+", "_", spelled).strip("_")
        return self._unique(name if name[:1].isalpha() else f"x_{name}", _LONGEST)

    def file(self, wanted: str) -> str:
        return self._unique(re.sub(r"[^\w .()+=-]", "_", wanted).strip(". -") or "x", 60)

    def _unique(self, name: str, longest: int) -> str:
        candidate, count = name[:longest], 1
        while candidate.casefold() in self._taken:
            count += 1
            candidate = f"{name[: longest - 1 - len(str(count))]}_{count}"
        self._taken.add(candidate.casefold())
        return candidate


def _ascii(character: str) -> str:
    if greek := re.fullmatch(r"GREEK \w+ LETTER (\w+)", unicodedata.name(character, "")):
        return greek[1].lower()
    return unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()


def quoted(text: str) -> list[str]:
    """Pieces that `put` writes one after the other, each for a line of its own.

    GAMS has no escapes, so each kind of quote goes inside the other; and it expands %name% even
    in quotes, so a piece ends at every percent sign.
    """
    pieces = re.findall(r"[^'%]{1,60}%?|%|'+", text)
    return [f'"{piece}"' if "'" in piece else f"'{piece}'" for piece in pieces]
