"""Run the named topics, or all of them. A topic is a module in this folder with a `main()`."""

import ast
import importlib
import sys
import traceback
from pathlib import Path

from .harness import machine


def topics() -> list[str]:
    """Found without importing them, so that one topic never slows or breaks another."""
    return [
        path.stem
        for path in sorted(Path(__file__).parent.glob("[!_]*.py"))
        if any(
            isinstance(node, ast.FunctionDef) and node.name == "main"
            for node in ast.parse(path.read_text(encoding="utf-8")).body
        )
    ]


def run(names: list[str]) -> int:
    known = topics()
    for name in names:
        if name not in known:
            print(f"unknown benchmark {name!r} (known: {', '.join(known)})", file=sys.stderr)
            return 2
    print(machine())
    failed = []
    for name in names or known:
        print(f"\n## {name}\n", flush=True)
        try:
            importlib.import_module(f"benchmarks.{name}").main()
        except Exception:
            traceback.print_exc()
            failed.append(name)
    if failed:
        print(f"failed: {', '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(run(sys.argv[1:]))
