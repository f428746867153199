"""QuakeML 1.2's words for what describes a pick or an event. SeisLoc's tables use them too."""

POLARITIES = ("positive", "negative", "undecidable")
ONSETS = ("impulsive", "emergent", "questionable")
MODES = ("manual", "automatic")
STATUSES = ("preliminary", "confirmed", "reviewed", "final", "rejected")
EVENT_TYPES = (
    "not existing", "not reported", "earthquake", "anthropogenic event", "collapse", "cavity collapse",
    "mine collapse", "building collapse", "explosion", "accidental explosion", "chemical explosion",
    "controlled explosion", "experimental explosion", "industrial explosion", "mining explosion", "quarry blast",
    "road cut", "blasting levee", "nuclear explosion", "induced or triggered event", "rock burst",
    "reservoir loading", "fluid injection", "fluid extraction", "crash", "plane crash", "train crash", "boat crash",
    "other event", "atmospheric event", "sonic boom", "sonic blast", "acoustic noise", "thunder", "avalanche",
    "snow avalanche", "debris avalanche", "hydroacoustic event", "ice quake", "slide", "landslide", "rockslide",
    "meteorite", "volcanic eruption",
)  # fmt: skip
