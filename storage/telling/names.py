"""What a column's name says about it."""

import re

# These settle a role. The other words here only hint at one.
USUAL_NAMES = {
    "src": ("src", "source", "from", "sender", "u", "a"),
    "dst": ("dst", "target", "to", "recipient", "v", "b"),
    "time": ("time", "timestamp", "date", "datetime"),
    "label": ("label",),
    "weight": ("weight", "similarity"),
    "id": ("id", "name"),
    "text": ("text", "document"),
    "class": (),
    "author": (),  # see `texts.py`
    **dict.fromkeys(("case", "person", "action", "topic"), ()),  # see `action_columns.py`
    **{name: (name,) for name in ("graph", "step", "change", "element")},
    **{name: (name,) for name in ("edge_id", "split", "duration")},
    "vertex": ("vertex", "individual", "member"),
    "group": ("group", "sighting"),
    "trail": ("trail", "street", "road"),
    "directed": ("directed", "oneway", "one_way"),
}
HEADER_WORDS = {name for names in USUAL_NAMES.values() for name in names if len(name) > 1}


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_OPPOSITES = {
    tuple(pair.split("/"))
    for pair in _set(
        "src/dst src/dest src/tgt source/target source/destination source/dest from/to left/right "
        "l/r a/b u/v i/j 1/2 0/1 x/y first/second sender/receiver sender/recipient subject/object "
        "head/tail s/o origin/destination origin/dest orig/dest start/end parent/child ego/alter "
        "home/away winner/loser buyer/seller query/hit query/subject follower/followed "
        "citing/cited actor/target out/in"
    )
}
_WHO = _set(
    "user uid customer client member person author student visitor account reviewer buyer patient"
)
_WHAT = _set(
    "item iid product movie film book song track page article course shop business sku asin "
    "paper store venue video artist doctor"
)
_IDS = _WHO | _WHAT | _set("id uid key node vertex record email address ip phone gene protein")
_MEASURES = _set(
    "x y z lat lon lng latitude longitude width height length age feature feat f dim pc var val "
    "value col column score attr coord"
)
_TIMES = _set(
    "time timestamp date datetime when ts t at day week month year epoch step period created sent"
)
_SCORES = _set("score similarity sim probability prob confidence correlation jaccard cosine")
_AMOUNTS = _SCORES | _set("weight w cost count amount strength rating value sign bytes size")
_PAIR_MEASURES = _SCORES | _set("weight w strength freq value distance dist corr")
_LABELS = _set("relation rel predicate type kind action event interaction verb r p")


def words(name: str) -> list[str]:
    """FromNodeId, from_node_id and from.node.id are alike."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*|\d+", name)]


def plain(name: str) -> str:
    """In lower case, with nothing between the words."""
    return "".join(filter(str.isalnum, name.casefold()))


def are_paired(first: str, second: str) -> bool:
    """Whether they name the two ends of something, in this order: node1, node2; payer, payee."""
    left, right = words(first), words(second)
    differing = [pair for pair in zip(left, right, strict=False) if pair[0] != pair[1]]
    if len(left) != len(right) or len(differing) != 1:
        return False
    (one, other), shared = differing[0], set(left) & set(right)
    if shared & (_MEASURES | _TIMES | {"v"}) or (not shared and one in ("x", "0", "1")):
        return False
    is_done_to = one[-2:] in ("er", "or") and other in (f"{one[:-2]}ee", f"{one[:-2]}ed")
    return (one, other) in _OPPOSITES or is_done_to


def are_only_numbered(first: str, second: str) -> bool:
    """Such as test1 and test2, where no word speaks of ids."""
    return not is_like_an_id(first) and all(name[-1:].isdecimal() for name in (first, second))


def are_of_two_kinds(first: str, second: str) -> bool:
    """Such as users and items."""
    left, right = (set(words(name)) - {"id", "idx", "no", "key"} for name in (first, second))
    if (left, right) == ({"u"}, {"i"}):  # as recommenders abbreviate them
        return True
    is_plain = len(left) == len(right) == 1
    return is_plain and bool((left & _WHO and right & _WHAT) or (left & _WHAT and right & _WHO))


def is_like_an_id(name: str) -> bool:
    return not _IDS.isdisjoint(words(name))


def is_like_a_measure(name: str) -> bool:
    if re.fullmatch(r"(?i)(col|column|var)[ _.]?\d+", name):  # which only says where it is
        return False
    return not is_like_an_id(name) and not _MEASURES.isdisjoint(words(name))


def is_like_a_time(name: str) -> bool:
    return not _TIMES.isdisjoint(words(name))


def is_like_a_score(name: str) -> bool:
    return not _SCORES.isdisjoint(words(name))


def is_like_a_weight(name: str) -> bool:
    return not _AMOUNTS.isdisjoint(words(name))


def can_measure_a_pair(name: str) -> bool:
    return not _PAIR_MEASURES.isdisjoint(words(name))


def is_like_a_label(name: str) -> bool:
    return not _LABELS.isdisjoint(words(name))


def is_known(name: str) -> bool:
    """Whether every word of it is one that headers have."""
    known = _IDS | _MEASURES | _TIMES | _AMOUNTS | _LABELS
    return len(name) > 2 and known.issuperset(words(name) or [""])
