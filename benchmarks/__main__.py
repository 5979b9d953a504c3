"""`python -m benchmarks [NAME...]` prints a Markdown table of medians and ratios."""

import importlib
import sys
from pathlib import Path


def main(wanted: list[str]) -> int:
    names = sorted(p.stem.removeprefix("bench_") for p in Path(__file__).parent.glob("bench_*.py"))
    if unknown := set(wanted) - set(names):
        print(f"No such: {', '.join(unknown)}. Choose from: {', '.join(names)}", file=sys.stderr)
        return 2
    print("| Work | netmgr | Peer | Peer's figure | Ratio | Target |\n|---|---|---|---|---|---|")
    for name in wanted or names:
        for row in importlib.import_module(f"benchmarks.bench_{name}").run():
            target = ""
            if row.at_most is not None:
                target = f"<= {row.at_most:.3g}: {'met' if row.met else '**missed**'}"
            print(
                f"| {row.work} | {row.ours:.4g} {row.unit} | {row.peer} "
                f"| {row.theirs:.4g} {row.unit} | {row.ratio:.3g} | {target} |",
                flush=True,
            )
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
