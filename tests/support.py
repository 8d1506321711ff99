import enrt_bridge as eb
from validation.random_trials import ROLES, random_frame

ROLE_FLAGS = [part for role, name in ROLES.items() for part in (f"--{role}", name)]
HOSTILE_LABELS = [
    "<script>alert(1)</script>",
    "[bold red]x[/]",
    r"$\frac{1$",
    "=SUM(A1)",
    "a\x1b[2Jb",
]


def read(frame, **changes):
    return eb.read_trial(frame, **ROLES | changes)


def relabelled(labels, seed=1):
    frame = random_frame(seed, groups=len(labels), networks=14 * len(labels))
    return frame.assign(group=frame["group"].map({f"g{h}": x for h, x in enumerate(labels)}))
