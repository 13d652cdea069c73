"""Recognises headers as engineers write them, beyond the names and aliases that models declare.

Each pattern must match all of a header's `words`, or with ``search`` any of them.
"""

import re
import unicodedata

_COUNTED = r"(?:no|nr|num|number|of|units?|parts?|qty|quantity|count|min|minimum|n|k)"
_WORKING = r"(?:to |for )?(?:work(?:ing)?|run(?:ning)?|operat(?:e|ing)|success|duty|in service)"
_MEAN = r"(?:(?:mean|avg|average|typical) )?"
_RESTORE = r"(?:repair|restore|restoration|recover|recovery|rebuild|replace|replacement)"
_WAITING = r"(?:dormant|dormancy|standby|idle|storage|shelf|non ?operating)"
_RATE = r"(?:(?:failure |hazard )?rate|lambda|λ|fr)"
_PROBABILITY = r"(?:probability|prob|chance|p)"
_NO_START = r"(?:fts|fail(?:s|ure|ing)? (?:to|on) start|start(?:ing)? fail(?:ure)?)"
_COMMON = r"(?:ccf|common (?:cause|mode)(?: failures?)?)"
_BETA = r"(?:beta|β)"
_POWER = r"(?: [kmg]?(?:w|va|wh|var))?"
# Other ways to name a column of the model. They count only where the table has no better source.
_SYNONYMS = {
    "k": rf"(?:{_COUNTED} )*(?:required|reqd|req|req d|needed|must work)"
    rf"(?: {_COUNTED}| {_WORKING})*|duty(?: {_COUNTED})+|(?:{_COUNTED} )+duty"
    r"|voting|moon|koon"
    rf"|(?:min|minimum) (?:{_COUNTED} )*{_WORKING}(?: {_COUNTED})*",
    "n_max": r"(?:max|maximum) (?:number of )?(?:n|units|parts|qty|quantity|count)(?: allowed)?",
    "n_min": r"(?:min|minimum) (?:installed|fitted|qty|quantity|count)",
    "capacity": r"(?:(?:rated|nominal|unit|part) )?capacity(?: each)?"
    rf"{_POWER}|(?:rating|rated output){_POWER}",
    "demand": rf"(?:(?:peak|design) )?demand{_POWER}|required capacity{_POWER}",
    "crews": r"(?:(?:no|number) of )?(?:maintenance |repair )?(?:crews?|teams)",
    "mttr": rf"{_MEAN}(?:(?:{_RESTORE} )+(?:time|duration)|time to {_RESTORE})"
    r"|down ?time per failure|mdt|mean down ?time|ttr",
    "standby_rate": rf"{_WAITING} {_RATE}|{_RATE} (?:on |when )?{_WAITING}",
    "start_failure": rf"(?:{_PROBABILITY} (?:of )?)?{_NO_START}(?: {_PROBABILITY})?",
    "common_fraction": rf"{_COMMON}(?: {_BETA})?(?: factor| fraction| share)?"
    rf"|{_BETA} (?:factor|{_COMMON})",
    "failure_rate": r"failures|failure frequency|fail rate|(?:unit|part|component) failure rate"
    r"|ausfallrate|taux de (?:défaillance|panne)",
    "reliability": r"zuverlässigkeit|fiabilité|survival probability",
    "availability": r"uptime|verfügbarkeit|disponibilité",
    "mtbf": r"(?:unit|part|component|vendor|rated) mt[bt]f|mtb(?:cf|saf)",
    "weibull_scale": r"(?:weibull )?(?:eta|η|characteristic life|scale(?: parameter)?)(?: eta| η)?",
    "weibull_shape": rf"(?:weibull )?(?:{_BETA}|slope|shape parameter|shape {_BETA})",
    "weibull_location": r"(?:weibull )?(?:gamma|γ|location parameter)",
}
_SYNONYM_PATTERNS = {column: re.compile(pattern) for column, pattern in _SYNONYMS.items()}
# These stand in for a type, or for a subsystem, that the table lacks. The earlier are preferred.
_THING = r"(?:equipment|component|part|item|asset|module|assembly|unit|device|lru)"
TYPE_WORDS = re.compile(
    r"((?:make )?(?:model|product|variant|alternative|candidate|modell?|modèle)(?: \w+)?)"
    rf"|((?:mfr |manufacturer )?{_THING} (?:name|no|number|id)|m?pn|p n|référence)"
    rf"|({_THING}|description|bezeichnung|désignation)"
)
SUBSYSTEM_WORDS = re.compile(
    r"(function|stage|position|service|element|sub ?system \w+|block name|baugruppe|teilsystem"
    rf"|sous système|fonction)|({_THING}(?: name)?|name)|(system)"
)
GROUP_WORDS = re.compile(r"(?:\w+ )?(?:category|group|class|family|kind|system)")

# Terms that would change the answer, and that no built-in model has. Each comes with what to do.
_OWN = "a model of your own can use it"
UNMODELLED = {
    r"coverage|safe failure fraction|\bsff\b|proof test": _OWN,
    r"(?:test|inspection|maintenance|overhaul|replacement) (?:interval|period)": _OWN,
    r"duty cycle|derating|acceleration factor": "multiply the failure rate by it",
    r"lognormal|wear ?out|\b[bl]10d?\b|load shar": _OWN,
    rf"{_WAITING} (?:factor|mt[bt]f|ratio)": "give a standby_rate",
    rf"^(?:start(?:ing)? (?:reliability|success|{_PROBABILITY})|{_PROBABILITY} (?:of|to) start)": (
        "give 1 less it as start_failure"
    ),
    r"switch\w* (?:failure|fail|unreliability|mt[bt]f)": "give the switch's reliability as switch",
    r"logistics? (?:delay|time)|\bmldt\b|repair delay": "add it to the mttr",
}
IDENTIFIER = "it is an identifier"
# Columns that are not totalled, each with the reason.
NOT_RESOURCES = {
    r"(?:^| )(?:no|nr|number|id|code|ref|sku|pn|serial|rev|revision|index|idx|sil)$": IDENTIFIER,
    r"^(?:|p n|item|line|pos|row|tag|part|model|year|date|unnamed \d+)$": IDENTIFIER,
    r"^(?:drawing|catalog(?:ue)?|location|material|vendor|supplier)$": IDENTIFIER,
    r"^(?:(?:qty|quantity|count|n|units|number of units)(?: installed)?|installed(?: qty)?)$": (
        "fastrap chooses the counts; call it k if so many must work, or n_min if so many are fitted"
    ),
    r"(?:fixed|set ?up|one ?(?:off|time)|base|tooling|flat) (?:cost|price|fee|charge)"
    r"|\bnre\b|discount|price break": (
        "it is not paid for each part; use it in a formula, as in "
        "--resource 'cost=fixed_cost + cost * n'"
    ),
    rf"^{_BETA}$": "it may be a common_fraction or a weibull_shape; give it that name",
    r"^(?!.*(?:cost|price))(?:.* )?(?:(?:un)?(?:reliab|availab)ility|failures?|fail|mt[bt][fr]"
    r"|weibull|hazard|lambda|λ\w*|pfd|afr|dormant|common cause|ccf)(?: |$)": "no model reads it",
}


def words(header: str) -> str:
    """Return a header's words in lower case, with one space between them."""
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", header).lower()))


def synonym_of(name: str) -> str | None:
    """Return the column of the model that a header without its unit is another name for."""
    own = words(name)
    found = (column for column, pattern in _SYNONYM_PATTERNS.items() if pattern.fullmatch(own))
    return next(found, None) if len(own) < 60 else None


def advice_on(header: str, terms: dict[str, str]) -> str | None:
    """Look a header up in UNMODELLED or NOT_RESOURCES."""
    own = words(header)[:200]
    return next((advice for pattern, advice in terms.items() if re.search(pattern, own)), None)
