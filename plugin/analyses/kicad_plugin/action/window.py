"""The plugin's window: the offers, a form, the progress, and what modalspice says."""

from __future__ import annotations

import os
import re
import tempfile
import threading
import traceback
import webbrowser
from collections.abc import Callable
from pathlib import Path
from typing import Any

import wx

from . import editor
from .form import Form
from .program import Cancelled, Problem, Run, installation

_SIZE = 600, 640  # in pixels of a plain screen, as are the other lengths
_GAP = 12
_PULSE = 150  # milliseconds between the gauge's steps, while the share that is done is not known


def _outcome(result: dict[str, Any]) -> str:
    if result.get("passed") is False:
        return "The model failed its check"
    return "A target is missed" if result.get("target_met") is False else "Done"


class Window(wx.Dialog):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(None, style=wx.DEFAULT_DIALOG_STYLE | wx.RESIZE_BORDER)
        self._offers: list[dict[str, Any]] = []
        self._selection: dict[str, list[Any]] = {}
        self._shown: dict[str, Any] = {}
        self._run: Run | None = None
        self._list = wx.ListBox(self, size=self.FromDIP(wx.Size(-1, 96)))
        self._note = wx.StaticText(self)
        self._form = Form(self)
        self._status = wx.StaticText(self, style=wx.ST_ELLIPSIZE_END)
        self._status.SetFont(self._status.GetFont().Bold())
        self._message = wx.TextCtrl(
            self, size=self.FromDIP(wx.Size(-1, 96)), style=wx.TE_MULTILINE | wx.TE_READONLY
        )
        self._gauge, self._pulse = wx.Gauge(self), wx.Timer(self)
        self._again = wx.Button(self)
        self._close = wx.Button(self, wx.ID_CANCEL)
        self._start = wx.Button(self, label="&Run")
        self._start.SetDefault()
        self._arrange()
        self._list.Bind(wx.EVT_LISTBOX, lambda _: self._show_offer())
        self._again.Bind(wx.EVT_BUTTON, lambda _: self.look())
        self._start.Bind(wx.EVT_BUTTON, lambda _: self._solve())
        self._close.Bind(wx.EVT_BUTTON, lambda _: self._cancel() if self._run else self._leave())
        self.Bind(wx.EVT_CLOSE, lambda _: self._leave())
        self.Bind(wx.EVT_TIMER, lambda _: self._gauge.Pulse())

    def _arrange(self) -> None:
        gap, column, row = self.FromDIP(_GAP), wx.BoxSizer(wx.VERTICAL), wx.BoxSizer()
        for part in (self._list, self._note, self._form, self._status, self._gauge, self._message):
            column.Add(part, part is self._form, wx.EXPAND | wx.LEFT | wx.RIGHT | wx.TOP, gap)
        row.Add(self._again)
        row.AddStretchSpacer()
        row.Add(self._close, 0, wx.RIGHT, gap)
        row.Add(self._start)
        column.Add(row, 0, wx.EXPAND | wx.ALL, gap)
        self.SetSizer(column)
        self.SetSize(self.FromDIP(wx.Size(*_SIZE)))
        self.Centre()

    def _tell(self, status: str, message: str = "") -> None:
        """Show a state, and enable what can be done in it."""
        is_busy = self._run is not None
        self._message.SetValue(message)
        self._message.Show(bool(message))
        self._gauge.Show(is_busy)
        for part in (self._list, self._note, self._form):
            part.Show(bool(self._offers))
        self.GetSizer().GetItem(self._message).SetProportion(not self._offers)
        for control in (self._list, self._form, self._start):
            control.Enable(bool(self._offers) and not is_busy)
        self._again.Enable(not is_busy)
        self._again.SetLabel("Read &selection" if self._offers or is_busy else "&Try again")
        self._close.SetLabel("&Cancel" if is_busy else "&Close")
        self._status.SetLabelText(status)
        self.Layout()
        self.SetTitle(f"modalspice: {status}")

    def _progress(self, stage: str, percent: int | None) -> None:
        if self and self._run:  # a window is false once it is destroyed
            self._status.SetLabelText(f"{stage}: {percent} %" if percent else f"{stage}…")
            if percent:
                self._pulse.Stop()
                self._gauge.SetValue(percent)
            else:
                self._pulse.Start(_PULSE)

    def _work(
        self, status: str, task: Callable[[Run], Any], then: Callable[[Any, list[str]], None]
    ) -> None:
        """Do a task in a thread, so that the window stays alive. `then` also gets the warnings."""
        run = self._run = Run(installation(), lambda *stage: wx.CallAfter(self._progress, *stage))

        def end(step: Callable[..., None], *arguments: object) -> None:
            if self:
                self._run = None
                self._pulse.Stop()
                step(*arguments)

        def work() -> None:
            try:
                wx.CallAfter(end, then, task(run), run.warnings)
            except Cancelled:
                wx.CallAfter(end, self._tell, "Cancelled")
            except Problem as problem:
                wx.CallAfter(end, self._show_problem, str(problem), run.warnings)
            except Exception:  # KiCad shows a plugin's output nowhere
                wx.CallAfter(end, self._tell, "The plugin failed", traceback.format_exc())

        self._tell(status)
        self._progress(status, None)
        threading.Thread(target=work, daemon=True).start()

    def _show_problem(self, message: str, warnings: list[str]) -> None:
        """A short first sentence is the heading."""
        parts = re.fullmatch(r"(?s)([^.:\n]{1,50})\. (.+)", message)
        heading, rest = parts.groups() if parts else ("No report", message)
        self._tell(heading, "\n\n".join([rest, *warnings]))

    def look(self) -> None:
        """Read the editor, and show what modalspice offers for its selection."""

        def task(run: Run) -> Any:
            self._selection = editor.selection()
            return run.ask({**editor.document(), "selection": self._selection})["offers"]

        def show(offers: list[dict[str, Any]], warnings: list[str]) -> None:
            self._offers, self._shown = offers, {}
            self._list.Set([offer["title"] for offer in offers])
            self._list.SetSelection(0)
            self._show_offer()
            self._tell("Ready", "\n\n".join(warnings))
            self._list.SetFocus()

        self._offers = []
        self._work("Reading the board", task, show)

    def _show_offer(self) -> None:
        """What was typed carries over to the other offer for the same rail."""
        if self._list.GetSelection() == wx.NOT_FOUND:
            return
        typed = self._form.answers()
        for offer in (one for one in self._offers if one["name"] == self._shown.get("name")):
            for field in offer["fields"]:
                field["value"] = typed.get(field["key"], field["value"])
        self._shown = self._offers[self._list.GetSelection()]
        self._note.SetLabelText(self._shown["note"])
        self._note.Wrap(self.GetClientSize().width - 2 * self.FromDIP(_GAP))
        self._form.show(self._shown["fields"])
        self.Layout()

    def _solve(self) -> None:
        offer = [self._shown["name"], self._shown["title"]]
        request = {"selection": self._selection, "offer": offer, "answers": self._form.answers()}

        def task(run: Run) -> Any:  # the board is read anew, since it may have been edited
            return run.report(run.ask({**editor.document(), **request})["arguments"])

        def show(result: dict[str, Any], warnings: list[str]) -> None:
            page = Path(result["report"])
            self._tell(_outcome(result), "\n\n".join([f"The report is {page}", *warnings]))
            # Some browsers return only when they are closed.
            threading.Thread(target=webbrowser.open, args=[page.as_uri()], daemon=True).start()

        self._work("Running", task, show)

    def _cancel(self) -> None:
        if self._run:
            self._run.cancel()

    def _leave(self) -> None:
        self._cancel()
        self._pulse.Stop()
        self.Destroy()


def main() -> None:
    # KiCad holds this process's output in pipes. A browser would inherit them and keep them open.
    with tempfile.TemporaryFile() as log:
        for descriptor in (1, 2):
            os.dup2(log.fileno(), descriptor)
    os.environ["GTK_OVERLAY_SCROLLING"] = "0"  # a hidden scroll bar hides that there are more loads
    application = wx.App()
    window = Window()
    window.look()
    window.Show()
    window.Raise()
    application.MainLoop()
