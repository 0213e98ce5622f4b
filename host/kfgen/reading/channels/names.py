"""Channel names, which every amplifier spells its own way."""

import difflib
import re
import unicodedata
from collections.abc import Sequence

from kfgen.errors import InputError

_KIND = re.compile(r"^(?:eeg|raw)[\s_.:-]+(?=[a-z])")
_UNIT = re.compile(r"\s*[(\[]\s*[numμ]?v\s*[)\]]$|[\s_][numμ]v$")
# Only a reference is dropped: C3-P3 is a bipolar channel, which is not C3.
_REFERENCE = re.compile(r"(?<=[\w.])\s*[-:_]\s*(?:ref\d?|le|ar|av|avg|car|[am][12]|a1a2|m1m2)$")
# The 10-10 system renamed four electrodes of the 10-20 system.
_RENAMED = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_ELECTRODE = re.compile(r"(?:fp|af|f[ct]?|cp?|tp?|po?|[oiam])(?:z|\d{1,2}h?)")
_MARKER_WORDS = re.compile(
    r"markers?|trig(?:gers?)?|trg|events?|status|stim?|stimulus|ttl|mrk|mkr|din|sync|tms|lpt|dio"
)
_OTHER_WORDS = re.compile(
    r"\w*(?:eog|ecg|ekg)\w*|[hv]eo[lrug]?|[lr]oc|acc(?:el\w*|[xyz])?|gyr\w*|[agm][xyz]|mag|"
    r"aux|analog|digital|other|ergo?|misc|adc|"
    r"resp\w*|sao|spo|pleth?|ppg|pulse|gsr|eda|temp|temperature|mov|force|photo\w*|audio|dc|"
    r"time\w*|date|counter|count|index|samples?|packet|package|sequence|epoch|trial|condition|"
    r"label|battery|impedance|quality|validation|interpolated|annotations?|unnamed|used|unused"
)
_MUSCLE_WORDS = re.compile(
    r"\w*emg\w*|meps?|muscle|"
    r"[lr]?(?:apb|fdi|adm|adq|apl|fpb|fpl|ep[bl]|[ef]c[ru]|ecr[bl]|edc|eip|fd[sp]|ed[bl]|ehl|"
    r"ahb|scm|sol|bic|tri|delt?|trap)[lr]?|"
    r"(?:ab|ad)ductor|flexor|extensor|opponens|inteross\w+|pollicis|(?:hypo)?thenar|[bt]r?iceps|"
    r"brachi\w+|deltoid\w*|trapezius|pectoralis|tib(?:ialis)?|soleus|gastroc\w*|quad(?:riceps)?|"
    r"vastus|rectus|hamstrings?|perone\w+|masseter|orbicularis|(?:sub)?mental(?:is)?|chin|"
    r"tongue|(?:fore)?arm|wrist|hand|thumb|finger|leg|foot"
)
# With a number, these would as likely be the contacts of a depth electrode.
_SHORT_MUSCLES = re.compile(
    r"(?:(?:[lr]|left|right)[\s_.-]*)?(?:ta|bb|tb|br|op|ah|vl|vm|rf|bf|[ml]g|g[ml])"
    r"(?:[\s_.-]*(?:[lr]|left|right))?"
)
_EXTERNAL = re.compile(r"(?:exg?|bip|ext)[\s_-]*\d+")
_LISTED = 24


def canonical_name(name: str) -> str:
    """Return a key that is equal for all spellings of one electrode: `EEG T3-Ref` gives `t7`."""
    key = unicodedata.normalize("NFKC", name).casefold().strip()
    key = _REFERENCE.sub("", _UNIT.sub("", _KIND.sub("", key)).rstrip(". "))
    key = re.sub(r"\s+", "", key).rstrip(".") or name
    return _RENAMED.get(key, key)


def is_electrode(name: str) -> bool:
    """Whether the name is one of the 10-10 system."""
    return bool(_ELECTRODE.fullmatch(canonical_name(name)))


def _has_word(name: str, pattern: re.Pattern[str]) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return any(map(pattern.fullmatch, re.findall(r"[a-z]+", f"{name} {spaced}".lower())))


def is_marker(name: str) -> bool:
    """Whether the name is that of a marker or trigger channel."""
    return _has_word(name, _MARKER_WORDS)


def is_muscle(name: str) -> bool:
    """Whether the name is EMG, or a muscle's: `APB`, `rFDI`, `TA left`, `Biceps`."""
    if is_electrode(name):
        return False
    return _has_word(name, _MUSCLE_WORDS) or bool(_SHORT_MUSCLES.fullmatch(canonical_name(name)))


def is_external(name: str) -> bool:
    """Whether the name is that of an amplifier's spare input, such as `EXG1` or `BIP2`."""
    return bool(_EXTERNAL.fullmatch(canonical_name(name)))


def is_auxiliary(name: str) -> bool:
    """Whether the name says that the channel is not brain signal."""
    # Nihon Kohden writes each reference's potential as `POL $A1`.
    other = _has_word(name, _OTHER_WORDS) or name.startswith("POL $")
    return other or is_marker(name) or is_muscle(name)


def list_names(names: Sequence[str]) -> str:
    """Quote names for a message, cutting a long list short."""
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return ", ".join(map(repr, names[:_LISTED])) + more


def match_channel(name: str, names: Sequence[str]) -> str:
    """Return the one of `names` that `name` means, preferring the closest spelling."""
    for key in (str, lambda text: text.strip().casefold(), canonical_name):
        found = [candidate for candidate in names if key(candidate) == key(name)]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"channel {name!r} could be {list_names(found)}. Give the full name.")
    wanted = canonical_name(name)
    keys = {candidate: canonical_name(candidate) for candidate in names}
    close = difflib.get_close_matches(wanted, set(keys.values()), n=5, cutoff=0.6)
    near = [n for n, key in keys.items() if key in close or wanted in re.split(r"[-:_]", key)]
    hint = f"Near names: {list_names(near)}" if near else f"There are: {list_names(names)}"
    raise InputError(f"there is no signal channel {name!r}. {hint}. `kfgen info` lists them all.")
