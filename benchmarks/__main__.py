"""Time the package beside its peers, check that the answers agree, and print Markdown tables.

Exit status 0: the answers agree, whether or not the targets are met; 1: one does not.
"""

import argparse
import importlib
import pkgutil
import sys
import time

from benchmarks import report, topics
from benchmarks.harness import measure


def main() -> int:
    known = [module.name for module in pkgutil.iter_modules(topics.__path__)]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("topics", nargs="*", help=f"any of {', '.join(known)} (default: all)")
    parser.add_argument("--repeats", type=int, default=3, help="the best run counts (default: 3)")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.topics if name not in known]:
        parser.error(f"no topic named {', '.join(unknown)}; choose from {', '.join(known)}")
    if arguments.repeats < 1:
        parser.error("--repeats must be at least 1")

    print(report.preamble(arguments.repeats))
    agreed = True
    for name in arguments.topics or known:
        topic = importlib.import_module(f"{topics.__name__}.{name}")
        print(f"\n### {name}\n\n{topic.__doc__.strip()}\n\n{report.HEADER}", flush=True)
        results, start = [], time.perf_counter()
        for case in topic.cases():
            for result in measure(case, repeats=arguments.repeats):
                print(report.row(result), flush=True)
                results.append(result)
        if hasattr(topic, "summary"):
            print(f"\n{topic.summary(results)}")
        print(f"\nThis topic took {time.perf_counter() - start:.0f} s.")
        agreed &= all(result.agrees for result in results)
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
