"""``chirp-fast fit``: one fit for each file or frame."""

import argparse

from ..inputs.options import check_options
from . import running
from .job import Job
from .terminal import UsageError, checking_usage

_ALWAYS = (
    "n_components", "method", "background", "search", "false_alarm", "max_components", "cross_term",
)  # fmt: skip
#: Recorded only where given, so that a --save file from before they existed can be resumed.
_WHERE_GIVEN = ("model", "rates", "phase_degree", "band")


def run(args: argparse.Namespace) -> int:
    options = {name: getattr(args, name) for name in _ALWAYS}
    options |= {name: value for name in _WHERE_GIVEN if (value := getattr(args, name)) is not None}
    with checking_usage():
        check_options(workers=args.workers, **options)
    if (args.channel or "").lower() == "all":
        from . import channels

        return channels.run(args, options)
    if args.axis is not None:
        raise UsageError("--axis needs --channel all")
    if args.follow:
        from . import film

        return film.run(args, options)
    if args.frame_rate:
        raise UsageError("--frame-rate needs --follow")
    return running.run(args, Job.from_flags(args, options))
