"""Many visitors on one bedside page at once: how long a card takes, and whose it is.

Each visitor speaks Streamlit's WebSocket as its page does, since so many browsers would take the
cores from the server. The time runs from sending a change to receiving the card.
"""

import argparse
import asyncio
import re
import tempfile
import time
from collections.abc import Awaitable, Callable
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.asyncio.client import ClientConnection, connect
from websockets.typing import Origin

import mlitr_core as mlitr
from benchmarks.harness import print_table
from mlitr_core.advice.phrases import as_shown
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.simulation.examples import EXAMPLES
from mlitr_core.simulation.hcc import draw_hcc
from tests.browser.server import Server

PAUSE = 1.0, 5.0
"""The least and most seconds between a visitor's card and their next change."""
CHANGES = 10
_AGE = re.compile(r"\b\d\d\.\d\d7\b")
"""Each age that is typed is such a mark, and no two are the same."""


class Visitor:
    """One tab, with a patient of its own: `fields` as they are typed or chosen, the age first."""

    def __init__(self, number: int, connection: ClientConnection, fields: list[str]) -> None:
        self._number, self._connection, self.fields = number, connection, fields
        self._widgets: list[str] = []
        self._typed: dict[str, str] = {}
        self._ages, self.rng = 0, np.random.default_rng(number)
        self.with_figures = 0

    async def open(self) -> None:
        await self._redraw()

    async def enter(self, place: int) -> float:
        """Seconds until the card has the field at `place`. The age is a new one each time."""
        if place == 0:
            self._ages += 1
            self.fields[0] = f"{45 + self._ages}.{self._number:02}7"
        self._typed[self._widgets[place]] = self.fields[place]
        seconds, drawn = await self._redraw()
        if set(_AGE.findall(drawn)) != {self.fields[0]}:
            raise SystemExit(f"Visitor {self._number} was not shown their own patient alone.")
        self.with_figures += 'class="options"' in drawn
        return seconds

    async def _redraw(self) -> tuple[float, str]:
        request, seconds, drawn = BackMsg(), np.nan, list[str]()
        request.rerun_script.SetInParent()
        for widget, text in self._typed.items():
            request.rerun_script.widget_states.widgets.add(id=widget, string_value=text)
        started, self._widgets = time.perf_counter(), []
        await self._connection.send(request.SerializeToString())
        while True:
            message = ForwardMsg.FromString(await self._connection.recv(decode=False))
            if message.HasField("script_finished"):
                return seconds, " ".join(drawn)
            element = message.delta.new_element
            if (kind := element.WhichOneof("type")) in ("text_input", "selectbox"):
                self._widgets.append(getattr(element, kind).id)
            elif kind == "exception":
                raise SystemExit("The page failed.")
            drawn += [element.html.body, element.markdown.body, element.alert.body]
            if 'aria-label="Patient card"' in element.html.body:
                seconds = time.perf_counter() - started


async def at_own_pace(visitors: list[Visitor]) -> list[float]:
    """Each fills in the form, field by field, and then changes the age again and again."""

    async def visit(visitor: Visitor) -> list[float]:
        seconds = []
        for place in [*range(len(visitor.fields)), *[0] * CHANGES]:
            await asyncio.sleep(visitor.rng.uniform(*PAUSE))
            seconds.append(await visitor.enter(place))
        return seconds

    return [each for own in await asyncio.gather(*map(visit, visitors)) for each in own]


async def all_at_once(visitors: list[Visitor]) -> list[float]:
    seconds: list[float] = []
    for _ in range(CHANGES):
        await asyncio.sleep(PAUSE[0])
        seconds += await asyncio.gather(*(visitor.enter(0) for visitor in visitors))
    return seconds


async def measure(server: Server, patients: list[list[str]]) -> pd.DataFrame:
    address = f"ws://127.0.0.1:{server.port}/_stcore/stream"
    process = psutil.Process(server.process.pid)
    visitors = [
        Visitor(number, await connect(address, origin=Origin(server.url), proxy=None), fields)
        for number, fields in enumerate(patients)
    ]
    await asyncio.gather(*(visitor.open() for visitor in visitors))
    paces: dict[str, Callable[[list[Visitor]], Awaitable[list[float]]]] = {
        f"{len(visitors)}, each at their own pace": at_own_pace,
        f"{len(visitors)}, all at the same instant": all_at_once,
        "1": lambda everyone: all_at_once(everyone[:1]),
    }
    rows = {}
    for name, pace in paces.items():
        cpu, full = sum(process.cpu_times()[:2]), sum(each.with_figures for each in visitors)
        seconds = await pace(visitors)
        rows[name] = {
            "cards": len(seconds),
            "with figures": sum(each.with_figures for each in visitors) - full,
            "median, s": np.median(seconds),
            "90th percentile, s": np.quantile(seconds, 0.9),
            "CPU s a card": (sum(process.cpu_times()[:2]) - cpu) / len(seconds),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("visitors")


def new_patients(cohort: Cohort, count: int) -> list[list[str]]:
    """Complete ones from the example's own design, in the form's order and words."""
    drawn = draw_hcc(10 * count, seed=1, milan=True, trade_off=True)
    return [
        [as_shown(cohort, str(name), value) for name, value in patient.items()]
        for patient in drawn[list(cohort.inputs)].dropna()[:count].to_dict("records")
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--visitors", type=int, default=20, choices=range(1, 101), metavar="N")
    parser.add_argument("--rule", type=Path, help="the liver example's, if it is exported already")
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = flags.rule or Path(folder) / "rule.mlitr"
        if not flags.rule:
            mlitr.export(mlitr.fit(*EXAMPLES["hcc"].load()), path)
        patients = new_patients(mlitr.load(path).rule_and_cohort()[1], flags.visitors)
        with Server(folder, "--rule", str(path)) as server:
            found = asyncio.run(measure(server, patients))
    print_table("Every card was its own visitor's patient's, and no other's", found)


if __name__ == "__main__":
    main()
