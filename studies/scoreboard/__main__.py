"""Score `fit`, `locate` and `demodulate` on fresh draws of many scenes, and on real files."""

import argparse
import os
import secrets
from fnmatch import fnmatchcase
from itertools import groupby
from pathlib import Path

from tqdm import tqdm

from . import tables, workers
from .cases import GROUPS, Kind
from .trials import KINDS

HERE = Path(__file__).parents[2]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m studies.scoreboard", description=__doc__)
    add = parser.add_argument
    add("folder", nargs="?", type=Path, help="of the real and labelled files")
    add("--against", type=Path, metavar="CHECKOUT", help="run the same draws on its package too")
    add("--quick", action="store_true", help="a tenth of the draws, and one file of each kind")
    add("--seed", type=int, default=secrets.randbelow(10**6), help="to repeat a run")
    add(
        "--only",
        nargs="+",
        default=["*"],
        metavar="NAME",
        help=f"groups ({', '.join(GROUPS)}), functions, scenes, or kinds such as 'fit:close_*'",
    )
    add("--draws", type=int, help="of each drawn kind")
    add("--workers", type=int, default=os.cpu_count(), help="trials at a time")
    add("--failures", action="store_true", help="list the draws that are not simply right")
    return parser


def _matches(kind: Kind, pattern: str) -> bool:
    if pattern in GROUPS:
        return kind.group == pattern
    return any(fnmatchcase(name, pattern) for name in (kind.name, *kind.name.split(":")))


def _jobs(kind: Kind, args: argparse.Namespace) -> list[tuple]:
    """Every third draw is also tried with its data changed; in a quick run, no file is.

    A kind that is so slow as to have under four draws is left out of a quick run.
    """
    if kind.files:
        count = len(kind.paths(args.folder)[: 1 if args.quick else None])
    else:
        count = args.draws or (max(kind.draws // 10, kind.draws >= 4) if args.quick else kind.draws)
    is_spared = args.quick and kind.files
    return [
        (kind.name, args.seed, k, args.folder, k % 3 == 0 and not is_spared) for k in range(count)
    ]


def main(argv: list[str] | None = None) -> None:
    parser = _parser()
    args = parser.parse_args(argv)
    if args.folder and not args.folder.is_dir():
        parser.error(f"{args.folder} is not a folder")
    if args.against and not (args.against / "chirp_fast" / "__init__.py").is_file():
        parser.error(f"{args.against} holds no package chirp_fast")
    if args.seed < 0 or args.workers < 1 or (args.draws is not None and args.draws < 1):
        parser.error("--draws and --workers must be positive, and --seed must not be negative")
    plan = {kind: jobs for kind in KINDS.values() if (jobs := _jobs(kind, args))}
    for pattern in args.only:
        if not any(_matches(kind, pattern) for kind in plan):
            parser.error(f"no kind matches {pattern!r}; those of real files need their folder")
    plan = {k: jobs for k, jobs in plan.items() if any(_matches(k, each) for each in args.only)}

    pairs = f" Pairs are this checkout / {args.against}." * bool(args.against)
    print(f"Seed {args.seed}. Shares are in %, with standard errors.{pairs}\n", flush=True)
    jobs = [job for each in plan.values() for job in each]
    stream = workers.run(jobs, [HERE, *filter(None, [args.against])], args.workers)
    outcomes, groups = iter(tqdm(stream, total=len(jobs), leave=False, disable=None)), {}
    for group, kinds in groupby(plan, lambda kind: kind.group):
        groups[group] = {
            k: list(zip(*(next(outcomes) for _ in plan[k]), strict=True)) for k in kinds
        }
        tqdm.write(tables.group_table(group, groups[group]))
    stream.close()
    results = {kind: sides for group in groups.values() for kind, sides in group.items()}
    if listed := tables.failures(results, only_crashes=not args.failures):
        print(listed)
        print(f"`studies.scoreboard.trials.replay(kind, {args.seed}, draw)` gets one back.\n")
    print(tables.totals(groups))


if __name__ == "__main__":
    main()
