"""The probe that runs in a child process, where a crash harms nobody.

It prints a line of JSON as each step is passed or failed.
"""

import json
from typing import Any

MARK = "enrt-probe "


def _say(step: str, **facts: Any) -> None:
    print(f"\n{MARK}{json.dumps({'step': step, **facts})}", flush=True)


def main() -> None:
    from . import embedded

    step = "start"
    try:
        embedded.start()
        _say(step)
        step = "fit"
        reply = embedded.serve("probe", {})
    except Exception as error:
        _say(step, error=f"{type(error).__name__}: {error}")
    else:
        _say(step, error=reply["error"] and reply["error"]["message"])


if __name__ == "__main__":
    main()
