"""A sweep's folder: each scenario saved as it ends, and the results."""

from __future__ import annotations

import contextlib
import json
import os
from collections.abc import Iterable
from pathlib import Path

from ...errors import InputError
from ...formats.network import read_network
from ...model import mention
from ...model.notice import Notice, as_notice
from ...model.sources import FilePath
from ...model.values import as_json, spelled
from ...results.exports import geopackage, output
from ...results.exports.tables import write_csv
from .result import Sweep
from .workers import DONE, INFEASIBLE, ScenarioResult

FILES = {"results": "results.csv", "report": "sweep.html", "usage": "usage.gpkg"}
COMPARISON = {"comparison": "comparison.csv", "workbook": "comparison.xlsx"}  # of alternatives
NETWORKS, FINISHED = "networks", "finished"


def files_of(sweep: Sweep) -> dict[str, str]:
    return FILES if sweep.comparison is None else FILES | COMPARISON


class Folder:
    """`finished/` has each outcome under the fingerprint of its inputs. Everything else is made from those."""

    def __init__(
        self, path: FilePath, overwrite: bool, inputs: Iterable[FilePath], names: Iterable[str], compares: bool = False
    ) -> None:
        """One that `compares` alternatives is checked for those files too."""
        self.path, self.inputs, self.overwrite = Path(os.path.expanduser(os.fsdecode(path))), set(inputs), overwrite
        self.has_compared = self.path / FINISHED / ".comparison"  # until then, files of those names are the user's
        there = [name for name in (*FILES.values(), NETWORKS) if (self.path / name).exists()]
        if there and not overwrite and not (self.path / FINISHED / ".sweep").exists():
            raise InputError(
                f"{self.path} has its own {there[0]}, and is not the folder of a sweep.",
                remedy="Name another folder, or "
                + mention.action("overwrite_folder", f"replace it with {spelled('overwrite')}")
                + ".",
            )
        try:
            for name in (NETWORKS, FINISHED):
                (self.path / name).mkdir(parents=True, exist_ok=True)
            (self.path / FINISHED / ".sweep").touch()
        except OSError as error:
            raise InputError(f"{self.path} cannot be the sweep's folder: {error.strerror}.") from error
        self._check(names, self.inputs)
        if compares:
            self._check_comparison()

    def _check_comparison(self) -> None:
        is_ours = self.overwrite or self.has_compared.exists()
        for name in COMPARISON.values():
            output.check_destination(self.path / name, overwrite=is_ours, inputs=self.inputs)

    def _check(self, names: Iterable[str], inputs: Iterable[FilePath] = ()) -> None:
        for kind, name in FILES.items():
            output.check_destination(self.path / name, overwrite=True, inputs=inputs, may_be_open=kind == "usage")
        for file in filter(Path.exists, map(self.network_file, names)):
            geopackage.check_target(file, overwrite=True, inputs=inputs)
            geopackage.check_free(file)

    def recall(self, key: str) -> ScenarioResult | None:
        """What an earlier run found for the same inputs. A damaged file is solved again."""
        saved = self.path / FINISHED / key
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            return ScenarioResult(INFEASIBLE, Notice.from_data(json.loads(saved.with_suffix(".json").read_bytes())))
        with contextlib.suppress(InputError):
            return ScenarioResult(DONE, network=read_network(saved.with_suffix(".gpkg")))
        return None

    def remember(self, key: str, outcome: ScenarioResult) -> None:
        """Save an outcome, unless it is a failure: that is tried again."""
        saved = self.path / FINISHED / key
        if outcome.network is not None:
            with output.replacing(saved.with_suffix(".gpkg")) as temporary:
                outcome.network.to_file(temporary)
        elif outcome.status == INFEASIBLE:
            with output.replacing(saved.with_suffix(".json")) as temporary:
                temporary.write_text(as_json(as_notice(outcome.message).as_data(), ascii_only=True), "utf-8")

    def network_file(self, name: str) -> Path:
        return self.path / NETWORKS / name

    def publish(self, sweep: Sweep, stale: Iterable[str] = ()) -> None:
        """Networks in the `stale` files would pass for this run's."""
        from ...results.exports.comparison import write_comparison
        from ...results.report.comparison import comparison_page

        self._check(sweep.results["file"])  # a file that was opened meanwhile must not leave new results beside old
        report, results, usage = (self.path / FILES[kind] for kind in ("report", "results", "usage"))
        keeps_layers = _is_geopackage(usage)
        if keeps_layers:
            geopackage.check_free(usage)
        csv, book = (self.path / name for name in COMPARISON.values())
        if sweep.comparison is not None:
            self._check_comparison()
        with contextlib.ExitStack() as stack:
            page, table = (stack.enter_context(output.scratch(file)) for file in (report, results))
            page.write_text(comparison_page(sweep), "utf-8", errors="replace")
            write_csv(sweep.results, table)
            changes: dict[Path, Path | None] = {output.target(report): page, output.target(results): table}
            if sweep.comparison is not None:
                new_csv, new_book = (stack.enter_context(output.scratch(file)) for file in (csv, book))
                write_csv(sweep.comparison, new_csv)
                write_comparison(sweep.comparison, sweep.networks, new_book)
                changes |= {output.target(csv): new_csv, output.target(book): new_book}
            elif self.has_compared.exists():  # they would pass for this run's
                changes |= {csv: None, book: None}
            output.put_in_place(changes | ({} if keeps_layers else {usage: None}), overwrite=True)
        if sweep.comparison is None:
            self.has_compared.unlink(missing_ok=True)
        else:
            self.has_compared.touch()
        geopackage.write_usage(sweep.usage, usage)
        for name, file in zip(sweep.results["name"], sweep.results["file"], strict=True):
            if name in sweep.networks:
                sweep.networks[name].to_file(self.network_file(file), overwrite=True)
            else:  # it would pass for this run's
                geopackage.remove_network(self.network_file(file))
        for file in stale:
            geopackage.remove_network(self.network_file(file))


def _is_geopackage(file: Path) -> bool:
    with contextlib.suppress(OSError), open(file, "rb") as content:
        return content.read(6) == b"SQLite"
    return False
