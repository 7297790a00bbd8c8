"""A progress bar on stderr."""

import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from ..model.progress import COMPILING, Progress, silent

COMPILING_NOTE = "Compiling the solver for this kind of study. It takes about a minute, and is kept for later runs."


def shown(progress: Progress | bool | None) -> AbstractContextManager[Progress]:
    """What the option `progress` asks for: the caller's function, a bar or nothing."""
    return nullcontext(progress) if callable(progress) else progress_bar() if progress else nullcontext(silent)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Show the current stage as a bar. Where stderr is a file or a pipe, name each stage once instead."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True, markup=False, highlight=False)
    live = console.is_interactive or console.is_jupyter
    bar = progress.Progress(
        progress.TextColumn("{task.description:<14}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
    )
    task, seen = bar.add_task("reading", total=1), set()

    def report(stage: str, done: float) -> None:
        if stage not in seen:
            seen.add(stage)
            if stage == COMPILING:
                console.print(COMPILING_NOTE)
            elif not live:
                print(f"{stage}...", file=sys.stderr, flush=True)
        # A finished task would stop its clock, so a stage never quite ends.
        bar.update(task, description=stage, completed=min(done, 0.999))

    if not live:
        yield report
        return
    with bar:
        yield report
